export { loadTarget } from './load-target.js';
export type { Address, ResourceUsage, Role, RoleTraits, RunningTarget, StartOptions, Target } from './target.js';
export { type UrlTargetOptions, urlTarget } from './url-target.js';
