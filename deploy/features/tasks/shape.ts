// What `@tasks`, `@job` and `@collector` share.

import type { Endpoint, Parameter } from '../../../core/manifest.ts';
import type { Draft } from '../../build/draft.ts';

/** For a feature's `endpoint`: only an HTTP line gives it a public route, whatever the comments mode. */
export function hideUnlessRouted(draft: Draft): void {
  if (!draft.routed) draft.toggle('internal', true);
}

/** The parameter of a function that has just one. */
export function soleParameter({ source, parameters }: Endpoint): Parameter | undefined {
  return source.kind === 'function' && parameters.length === 1 ? parameters[0] : undefined;
}

export function isJsonToJson(endpoint: Endpoint): boolean {
  const [result] = endpoint.results;
  const takesJson = soleParameter(endpoint)?.type.kind === 'json';
  return takesJson && result?.kind === 'value' && result.columns[0].type.kind === 'json';
}

/** The feature reads the request itself, and supplies the one parameter. */
export function takeOverInput({ endpoint }: Draft): void {
  endpoint.input = 'none';
  for (const parameter of endpoint.parameters) parameter.from = 'server';
}
