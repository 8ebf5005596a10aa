// The answer of a function or an upstream. All of it is checked before the commit, so a malformed one changes nothing.

import type { Call } from '../../call.ts';
import { JSON_TYPE, type Reply, TEXT_TYPE } from '../../reply.ts';
import { Fields } from './fields.ts';
import { SERVICES, type ServiceName, type TaskChain, type TaskSettings } from './manifest.ts';
import type { Service, Work } from './service.ts';

export interface Answer {
  error: { status: number; message: string | undefined } | undefined;
  status: number | undefined;
  headers: Reply['headers'];
  body: { text: string; usualType: string } | undefined;
  rollback: boolean;
  tasks: Task[];
}

export interface Task {
  /** Its place in the answer. */
  index: number;
  service: ServiceName;
  /** `self`, `nowait`, or the key of a parallel group. */
  group: string;
  responseTo: string | undefined;
  collects: boolean;
  toClient: boolean;
  pauseBeforeMs: number;
  pauseAfterMs: number;
  timeoutMs: number;
  /** Given the responses saved so far, as a JSON object. */
  work(saved: () => string): Work;
}

export interface AnswerContext {
  call: Call;
  chain: TaskChain;
  settings: TaskSettings;
  services: Record<ServiceName, Service>;
  fromUpstream: boolean;
}

const OPTIONS = [
  'taskGroup',
  'responseTo',
  'collectedTo',
  'toClient',
  'pauseBefore',
  'pauseAfter',
  'timeout',
];

/** `json` is known to be JSON. Throws a `MalformedAnswer`. */
export function readAnswer(json: string, context: AnswerContext): Answer {
  const answer = new Fields(json === 'null' ? '{}' : json, '');
  answer.only('error', 'http_response', 'proxy_tasks', 'proxy_options');

  const response = answer.object('http_response').only('http_code', 'header', 'body');
  const text = response.content('body');
  const usualType = response.json('body')?.startsWith('"') ? TEXT_TYPE : JSON_TYPE;

  const rollback = answer.object('proxy_options').only('rollback').flag('rollback');

  return {
    error: readError(answer.object('error').only('code', 'message')),
    status: response.status('http_code'),
    headers: response.headers('header'),
    body: text === undefined ? undefined : { text, usualType },
    rollback,
    tasks: readTasks(answer, rollback, context),
  };
}

function readError(error: Fields): Answer['error'] {
  const status = error.status('code');
  const message = error.text('message');

  if (status !== undefined && status < 400) error.fail('code', 'must be an HTTP status from 400 to 599');
  return status || message ? { status: status ?? 500, message } : undefined;
}

function readTasks(answer: Fields, rollback: boolean, context: AnswerContext): Task[] {
  const { call, chain, settings } = context;
  const tasks = answer.objects('proxy_tasks');

  if (tasks.length > 0 && (call.exchange.caller?.depth ?? 0) >= settings.depth)
    answer.fail('proxy_tasks', `would go more than ${settings.depth} levels deep (Tasks:MaxDepth)`);
  if (chain.tasks + tasks.length > settings.count)
    answer.fail('proxy_tasks', `would make more than ${settings.count} tasks in all (Tasks:MaxTasks)`);

  if (!rollback) chain.tasks += tasks.length;
  return tasks.map((task, index) => readTask(task.only('service', 'data', 'options'), index, context));
}

function readTask(task: Fields, index: number, context: AnswerContext): Task {
  const { call, chain, settings } = context;
  const name = readService(task, context);
  const service = context.services[name];
  const data = task.object('data');
  const options = task.object('options').only(...OPTIONS);

  const group = options.text('taskGroup') ?? 'self';
  const responseTo = options.text('responseTo');
  const collectedTo = options.text('collectedTo');
  const toClient = options.flag('toClient');
  if (group === 'nowait' && (responseTo || toClient))
    options.fail(toClient ? 'toClient' : 'responseTo', 'needs a response, and nothing waits for this task');

  const ownTimeoutMs = name === 'http' ? data.duration('timeout', settings.longestMs) : 0;
  const timeoutMs = options.duration('timeout', settings.longestMs) || ownTimeoutMs || settings.timeoutMs;

  function prepare(saved: () => string): Work {
    if (collectedTo) data.insert(collectedTo, saved(), service.payloadKey);
    return service.prepare(data, { call, chain, toClient, saves: responseTo !== undefined, timeoutMs });
  }
  const checked = prepare(() => '{}');

  return {
    index,
    service: name,
    group,
    responseTo,
    collects: collectedTo !== undefined,
    toClient,
    pauseBeforeMs: options.duration('pauseBefore', settings.longestMs),
    pauseAfterMs: options.duration('pauseAfter', settings.longestMs),
    timeoutMs,
    work: collectedTo ? prepare : () => checked,
  };
}

function readService(task: Fields, { settings, fromUpstream }: AnswerContext): ServiceName {
  const written = task.requiredText('service');
  const name = SERVICES.find((known) => known === written);

  if (!name) task.fail('service', `must be one of ${SERVICES.join(', ')}`);
  if (fromUpstream && !settings.proxyServices.includes(name))
    task.fail('service', `is "${name}", which Tasks:ProxyServices does not allow an upstream`);
  return name;
}
