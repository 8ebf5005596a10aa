import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { cleanEnvironment } from './project.ts';

const MAIN = fileURLToPath(new URL('../../deploy/cli/main.ts', import.meta.url));

export interface Place {
  folder: string;
  env?: Record<string, string | undefined>;
}

export interface RunningServer {
  url: string;
  pid: number;
  /** All that it has printed so far. */
  output(): string;
  /** Resolves with the exit code. */
  stop(signal?: NodeJS.Signals): Promise<number | null>;
}

export function spawnCli(args: string[], { folder, env = cleanEnvironment() }: Place) {
  const child = spawn(process.execPath, [MAIN, ...args], {
    cwd: folder,
    env,
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const printed = { stdout: '', stderr: '', all: '' };
  for (const name of ['stdout', 'stderr'] as const) {
    child[name].setEncoding('utf8').on('data', (text) => {
      printed[name] += text;
      printed.all += text;
    });
  }
  return { child, printed };
}

export async function runCli(args: string[], place: Place) {
  const { child, printed } = spawnCli(args, place);
  const [code] = await once(child, 'close');
  return { code, stdout: printed.stdout, stderr: printed.stderr };
}

/** Starts a command that serves, such as `['serve', '--runtime', 'deno']`, and waits until it listens. */
export async function startServer(args: string[], place: Place): Promise<RunningServer> {
  const { child, printed } = spawnCli(args, place);
  const exited = once(child, 'exit');

  const url = await new Promise<string>((resolve, reject) => {
    child.stdout.on('data', () => {
      const [, found] = /listening on (http:[^\s,]+)[\s,]/i.exec(printed.stdout) ?? [];
      if (found) resolve(found);
    });
    child.on('close', () => reject(new Error(`pgfront ${args.join(' ')} stopped:\n${printed.all}`)));
  });

  async function stop(signal: NodeJS.Signals = 'SIGTERM') {
    child.kill(signal);
    return (await exited)[0];
  }
  return { url, pid: child.pid as number, output: () => printed.all, stop };
}
