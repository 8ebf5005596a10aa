import type { BuildFeature } from '../feature.ts';
import { client } from './client.ts';
import { httpTypes } from './http-types.ts';
import { proxy } from './proxy.ts';
import { resolvedParameters } from './resolved-parameters.ts';

/** In the order in which they run: each may use the values of those before it. */
export const outbound: BuildFeature[] = [client, resolvedParameters, httpTypes, proxy];
