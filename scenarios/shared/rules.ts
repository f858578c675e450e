import type { CaseInfo, Level, Route } from 'wireproof';

type Rule = (spec: string, title: string, ...routes: Route[]) => CaseInfo;

/** `9112 §3.2` is short for `RFC 9112 §3.2`. */
const rule =
  (level: Level): Rule =>
  (spec, title, ...routes) => ({ level, spec: `RFC ${spec}`, title, routes });

export const must = rule('must');
export const should = rule('should');
export const robustness = rule('robustness');
