// Protocol headers (AMQP 1.0 §2.2) and SASL (§5.3). Nothing passes until the AMQP headers have been exchanged;
// the peer's then goes up as the sign to open.
import { Attribute, type Filter, type FilterContext, type NextAction } from '../../chain/index.js';
import { AMQP_HEADER, type Frame, SASL_HEADER, type Unit } from '../codec/frame-filter.js';
import { AmqpError } from '../errors.js';

type Context = FilterContext<Unit | AmqpError>;

const ANONYMOUS = 'ANONYMOUS';
const [SASL_OK, SASL_AUTH] = [0, 1];
const stages = new Attribute<'sasl' | 'authenticated' | 'done'>('amqp handshake');

function refuse(ctx: Context, condition: string, description: string): NextAction {
  void ctx.connection.close(new AmqpError(condition, description));
  return ctx.stop();
}

function finish(ctx: Context): NextAction {
  stages.set(ctx.connection, 'done');
  return ctx.invoke();
}

export const serverHandshake: Filter = {
  handleRead(ctx: Context) {
    const { connection, message } = ctx;
    const stage = stages.get(connection);
    if (stage === 'done') return ctx.invoke();
    if (stage === 'sasl') {
      const { body } = message as Frame;
      const welcome = body?.type === 'sasl-init' && body.mechanism === ANONYMOUS;
      ctx.write({ channel: 0, body: { type: 'sasl-outcome', code: welcome ? SASL_OK : SASL_AUTH } } satisfies Frame);
      if (!welcome) return refuse(ctx, 'amqp:unauthorized-access', 'The client did not choose SASL ANONYMOUS.');
      stages.set(connection, 'authenticated');
      return ctx.stop();
    }
    const wantsSasl = stage === undefined && (message as string).startsWith('AMQP\x03');
    const answer = wantsSasl ? SASL_HEADER : AMQP_HEADER;
    ctx.write(answer);
    if (message !== answer) return refuse(ctx, 'amqp:not-implemented', 'The client does not speak AMQP 1.0.');
    if (!wantsSasl) return finish(ctx);
    ctx.write({ channel: 0, body: { type: 'sasl-mechanisms', saslServerMechanisms: [ANONYMOUS] } } satisfies Frame);
    stages.set(connection, 'sasl');
    return ctx.stop();
  },
};

export function clientHandshake(sasl: boolean): Filter {
  return {
    handleConnect(ctx) {
      ctx.write(sasl ? SASL_HEADER : AMQP_HEADER);
      return ctx.invoke();
    },

    handleRead(ctx: Context) {
      const { connection, message } = ctx;
      const stage = stages.get(connection);
      if (stage === 'done') return ctx.invoke();
      if (stage !== 'sasl') {
        const due = sasl && stage === undefined ? SASL_HEADER : AMQP_HEADER;
        if (message !== due) {
          const remedy = `Check the port, or try the option sasl: ${!sasl}.`;
          return refuse(ctx, 'amqp:not-implemented', `The server answered ${JSON.stringify(message)}. ${remedy}`);
        }
        if (due === AMQP_HEADER) return finish(ctx);
        stages.set(connection, 'sasl');
        return ctx.stop();
      }
      const { body } = message as Frame;
      if (body?.type === 'sasl-mechanisms' && body.saslServerMechanisms.includes(ANONYMOUS)) {
        ctx.write({
          channel: 0,
          body: { type: 'sasl-init', mechanism: ANONYMOUS, initialResponse: '' },
        } satisfies Frame);
      } else if (body?.type === 'sasl-outcome' && body.code === SASL_OK) {
        stages.set(connection, 'authenticated');
        ctx.write(AMQP_HEADER);
      } else {
        return refuse(ctx, 'amqp:unauthorized-access', 'The broker refuses SASL ANONYMOUS. Allow it there.');
      }
      return ctx.stop();
    },
  };
}
