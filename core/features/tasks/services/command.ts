// `command`: runs one of the allowed programs, without a shell.

import type { AppContext } from '../../../feature.ts';
import { Problem } from '../../../problem.ts';
import { type Bytes, JSON_TYPE, reply, TEXT_TYPE } from '../../../reply.ts';
import type { TaskSettings } from '../manifest.ts';
import type { Service } from '../service.ts';

export interface Commands {
  /** Rejects when the program does not start, or writes too much. The signal kills it. */
  run(
    program: string,
    args: string[],
    options: { variables: string[]; outputBytes: number; signal: AbortSignal },
  ): Promise<{ exitCode: number; stdout: Bytes; stderr: Bytes }>;
}

declare module '../../../feature.ts' {
  interface Ports {
    commands: Commands;
  }
}

export function commandService(app: AppContext, settings: TaskSettings): Service {
  return {
    prepare(data, { toClient, saves }) {
      data.only('command', 'api_call');
      const { programs, variables } =
        settings.command ?? data.fail('command', 'cannot be run: Tasks:Command:Enabled is false');

      const [program = '', ...args] = data.texts('command');
      if (!programs.includes(program))
        data.fail('command', `starts with "${program}", which is not among Tasks:Command:AllowedPrograms`);

      return async (signal) => {
        const options = { variables, outputBytes: settings.responseBytes, signal };
        const { exitCode, stdout, stderr } = await app.port('commands').run(program, args, options);

        if (exitCode !== 0 && !saves) throw new Problem(502, `A command ended with exit code ${exitCode}.`);
        if (exitCode === 0 && toClient) return reply(200, TEXT_TYPE, stdout);

        const result = { exit_code: exitCode, stdout: textOf(stdout), stderr: textOf(stderr) };
        return reply(exitCode === 0 ? 200 : 502, JSON_TYPE, JSON.stringify(result));
      };
    },
  };
}

// PostgreSQL has no place for a zero byte in text.
function textOf(bytes: Bytes): string {
  return new TextDecoder().decode(bytes).replaceAll('\0', '\uFFFD');
}
