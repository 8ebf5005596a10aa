import type { Method, Template } from '../../manifest.ts';

export const SERVICES = ['db', 'http', 'eventstream', 'file', 'metrics', 'collector', 'command'] as const;
export type ServiceName = (typeof SERVICES)[number];

export interface TaskSettings {
  /** How many `db` tasks may lead to one another. */
  depth: number;
  /** Of one request or one run of a job, at all depths together. */
  count: number;
  /** `nowait` tasks of one instance. Further ones are waited for. */
  background: number;
  timeoutMs: number;
  /** The most that a timeout or a pause may ask for. */
  longestMs: number;
  responseBytes: number;
  /** What the answer of an upstream may use. */
  proxyServices: ServiceName[];
  /** Each service that has settings is off without them. */
  http?: HttpSettings;
  roots?: { name: string; folder: Template; readOnly?: true }[];
  command?: { programs: string[]; variables: string[] };
}

export interface HttpSettings {
  /** What a task's own URL may name. With none, any host. */
  allowed: Template[];
  /** The names of their headers are in lower case. */
  hosts: { name: string; urls: Template[]; headers: Record<string, Template> }[];
}

export interface TaskEndpoint {
  /** Its function is volatile, so the commit waits until the answer has been read. */
  writes?: true;
  /** When its function serves several, and is therefore told which. The first is that of its HTTP line. */
  methods?: Method[];
}

/** What the calls that follow from one request, or from one run of a job, share. */
export interface TaskChain {
  /** How many tasks they have given so far. */
  tasks: number;
}

declare module '../../manifest.ts' {
  interface AppFeatures {
    tasks?: TaskSettings;
  }
  interface EndpointFeatures {
    tasks?: TaskEndpoint;
  }
}

declare module '../../exchange.ts' {
  interface Caller {
    tasks?: { origin: 'task' | 'job'; apiCall: string; chain: TaskChain };
  }
}
