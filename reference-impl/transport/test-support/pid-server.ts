import { filterChain, listenTcp } from '../../index.js';

const tellPid = {
  handleAccept(ctx) {
    ctx.write(String(process.pid));
    ctx.connection.close();
    return ctx.stop();
  },
};

export default ({ port }) => listenTcp(filterChain(tellPid), { port });
