import io.netty.buffer.Unpooled;
import io.netty.channel.*;
import io.netty.channel.socket.ChannelInputShutdownEvent;
import io.netty.channel.socket.SocketChannel;

/** Writes what its channel reads to a peer, which for an echo is that same channel. */
final class Relay extends ChannelInboundHandlerAdapter {
    private final SocketChannel peer;

    Relay(SocketChannel peer) {
        this.peer = peer;
    }

    @Override
    public void channelRead(ChannelHandlerContext context, Object message) {
        peer.write(message, peer.voidPromise());
    }

    @Override
    public void channelReadComplete(ChannelHandlerContext context) {
        peer.flush();
    }

    @Override
    public void channelWritabilityChanged(ChannelHandlerContext context) {
        peer.config().setAutoRead(context.channel().isWritable());
    }

    @Override
    public void userEventTriggered(ChannelHandlerContext context, Object event) {
        if (event != ChannelInputShutdownEvent.INSTANCE) return;
        SocketChannel own = (SocketChannel) context.channel();
        flushPeer().addListener(flushed -> peer.shutdownOutput().addListener(ended -> {
            if (own.isOutputShutdown()) own.close();
        }));
    }

    @Override
    public void channelInactive(ChannelHandlerContext context) {
        flushPeer().addListener(ChannelFutureListener.CLOSE);
    }

    @Override
    public void exceptionCaught(ChannelHandlerContext context, Throwable cause) {
        context.flush().close();
    }

    private ChannelFuture flushPeer() {
        return peer.writeAndFlush(Unpooled.EMPTY_BUFFER);
    }
}
