export { type App, type AppOptions, createApp } from './app.ts';
export type { Call } from './call.ts';
export {
  type Connection,
  type Database,
  DatabaseError,
  type Notice,
  type Row,
  type Statement,
} from './database.ts';
export type { Exchange, Identity } from './exchange.ts';
export type { AppContext, Feature, FeatureHooks, Step, Steps } from './feature.ts';
export type { Log } from './log.ts';
export { checkManifest, type Endpoint, MANIFEST_FORMAT, type Manifest } from './manifest.ts';
export type { Environment, Platform, Target } from './platform.ts';
export { Problem } from './problem.ts';
export type { Reply } from './reply.ts';
