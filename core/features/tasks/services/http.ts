// `http`: calls an outside service.

import type { AppContext } from '../../../feature.ts';
import { Problem } from '../../../problem.ts';
import { JSON_TYPE, TEXT_TYPE } from '../../../reply.ts';
import type {} from '../../outbound/port.ts';
import type { Fields } from '../fields.ts';
import type { TaskSettings } from '../manifest.ts';
import type { Service } from '../service.ts';

export function httpService(app: AppContext, { http }: TaskSettings): Service {
  function readUrl(data: Fields): string {
    const written = data.requiredText('url');
    if (!http) data.fail('url', 'cannot be called: Tasks:Http:Enabled is false');
    if (!/^https?:\/\//i.test(written) || !URL.canParse(written))
      data.fail('url', 'must be an http or https URL');

    const url = new URL(written);
    if (http.hosts.length > 0 && !http.hosts.some((allowed) => isHost(url, app.resolve(allowed))))
      data.fail('url', `has the host ${url.host}, which is not among Tasks:Http:AllowedHosts`);
    return url.href;
  }

  return {
    payloadKey: 'body',

    prepare(data, { call, toClient, saves, timeoutMs }) {
      data.only('method', 'url', 'headers', 'body', 'timeout', 'api_call');
      const url = readUrl(data);
      const body = data.content('body');
      const headers = data.headers('headers');

      const method = data.text('method')?.toUpperCase() ?? (body === undefined ? 'GET' : 'POST');
      if (!/^(GET|HEAD|POST|PUT|PATCH|DELETE|OPTIONS|QUERY)$/.test(method))
        data.fail('method', 'is not an HTTP method');
      if (body && (method === 'GET' || method === 'HEAD')) data.fail('body', `cannot be sent with ${method}`);

      if (body !== undefined && !headers.some(([name]) => name === 'content-type'))
        headers.push(['content-type', data.json('body')?.startsWith('"') ? TEXT_TYPE : JSON_TYPE]);

      return async (signal) => {
        const request = { method, url, headers, body, timeoutMs, signal, from: call.exchange };
        const answer = await app.port('outbound').read({ ...request, followsRedirects: 'same-origin' });
        if (toClient) return answer;

        // An outside service's refusal, such as a 401, would mean something else to this API's client.
        if (answer.status >= 300 && !saves)
          throw new Problem(502, `An outside service answered with status ${answer.status}.`);
        return answer;
      };
    },
  };
}

/** `allowed` is a name, a name with a port, `*.domain`, or a URL that stands for its origin. */
function isHost(url: URL, allowed: string): boolean {
  const host = allowed.toLowerCase();
  if (host.includes('://')) return URL.canParse(host) && new URL(host).origin === url.origin;
  if (host.startsWith('*.')) return url.host.endsWith(host.slice(1));
  return url.host === host;
}
