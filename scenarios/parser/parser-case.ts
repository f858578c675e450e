import { type Case, type CaseInfo, defineCase } from 'wireproof';
import { type Exchange, ParserExchange } from './exchange.js';

type HttpRole = 'http' | 'https' | 'proxy';

/** One request and the readings of it that are allowed. It is replayed under every segmentation. */
export function parserCase(name: string, info: CaseInfo & { roles?: readonly HttpRole[] }, exchange: Exchange): Case {
  return defineCase(name, { roles: ['http', 'proxy', 'https'], standIn: 'https', replay: true, ...info }, (context) =>
    new ParserExchange(context, exchange).play(),
  );
}
