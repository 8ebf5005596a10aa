import type { Target } from '../../core/platform.ts';
import type { Api } from './runtimes.ts';

/** Does what the platform's schedule would, and resolves when its jobs have run. */
export async function fireSchedule(api: Api, runtime: Target, cron: string) {
  const path = runtime === 'workers' ? '/cdn-cgi/local/scheduled?cron=' : '/__scheduled?trigger=';
  const { status, body } = await api.get(path + encodeURIComponent(cron));
  if (status !== 200) throw new Error(`The schedule ${cron} failed: ${status} ${body}`);
}
