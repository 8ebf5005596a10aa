import type { BuildFeature } from '../feature.ts';
import { antiforgery } from './antiforgery.ts';
import { cors } from './cors.ts';
import { forwardedHeaders } from './forwarded.ts';
import { securityHeaders } from './headers.ts';

export const security: BuildFeature[] = [forwardedHeaders, securityHeaders, cors, antiforgery];
