// The little of the Workers API that is used here, so that the package needs none of Cloudflare's types.
declare module 'cloudflare:workers' {
  export const env: Record<string, unknown>;
  export function waitUntil(work: Promise<unknown>): void;
}
