import type { AppContext, Step } from '../feature.ts';
import type { Endpoint } from '../manifest.ts';
import { headerValue, setHeader } from '../reply.ts';
import { fillPlaceholders } from './placeholders.ts';

/** Adds the headers of the endpoint's comment. An error does not get them: it must not be cached or downloaded. */
export function headersStep(app: AppContext, { headers }: Endpoint): Step | undefined {
  if (!headers) return undefined;

  return async (call, next) => {
    const answer = await next(call);
    if (answer.status >= 400) return answer;

    for (const [name, template] of headers) {
      const value = headerValue(fillPlaceholders(app, call, template)).trim();
      if (name !== 'content-type') answer.headers.push([name, value]);
      else if (value && !call.format) setHeader(answer, name, value);
    }
    return answer;
  };
}
