import { execFile } from 'node:child_process';
import type { Feature } from '../../core/feature.ts';
import type { Commands } from '../../core/features/tasks/services/command.ts';
import type { Environment } from '../../core/platform.ts';

/** Programs on Node and Deno. */
export const commands: Feature = ({ platform }) => ({
  ports: { commands: () => ({ run: (...command) => run(platform.env, ...command) }) },
});

function run(
  env: Environment,
  ...[program, args, { variables, outputBytes, signal }]: Parameters<Commands['run']>
): ReturnType<Commands['run']> {
  const options = {
    // The server's own environment holds the database's password.
    env: Object.fromEntries(
      variables.flatMap((name) => (env(name) === undefined ? [] : [[name, env(name)]])),
    ),
    encoding: 'buffer',
    maxBuffer: outputBytes,
    windowsHide: true,
    killSignal: 'SIGKILL',
  } as const;

  return new Promise((resolve, reject) => {
    const child = execFile(program, args, options, (error, stdout, stderr) => {
      const exitCode = error ? error.code : 0;
      if (typeof exitCode === 'number')
        return resolve({ exitCode, stdout: new Uint8Array(stdout), stderr: new Uint8Array(stderr) });

      // The error's own message would quote the arguments.
      reject(new Error(`The program ${program} did not run to its end: ${exitCode ?? error?.signal}.`));
    });

    // `execFile`'s own `signal` sends SIGTERM, which a program may ignore.
    signal.addEventListener('abort', () => child.kill('SIGKILL'));
    child.stdin?.end();
  });
}
