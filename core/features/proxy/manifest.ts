import type { ProxyTarget } from '../outbound/port.ts';

declare module '../../manifest.ts' {
  interface EndpointFeatures {
    proxy?: ProxyTarget;
  }
}
