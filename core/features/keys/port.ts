declare module '../../manifest.ts' {
  interface AppFeatures {
    keys?: Record<string, never>;
  }
}

declare module '../../feature.ts' {
  interface Ports {
    keys: Keys;
  }
}

/**
 * Encryption under keys that derive from `PGFRONT_SECRET`. Each purpose has a key of its own, so what was made for
 * one purpose is worthless for any other. A build feature asks for this port with `requireKeys`.
 */
export interface Keys {
  encrypt(purpose: string, text: string): Promise<string>;
  /** Nothing when the text was altered, or made for another purpose or under an unknown secret. */
  decrypt(purpose: string, ciphertext: string): Promise<string | undefined>;
  /** Makes a token of any JSON value, which its holder can neither read nor change. It is safe in a URL or a cookie. */
  seal(purpose: string, value: unknown, lifetimeMs: number): Promise<string>;
  /** Nothing when the token has expired, or does not decrypt. `T` is what was sealed for this purpose. */
  open<T>(purpose: string, token: string): Promise<Opened<T> | undefined>;
}

export interface Opened<T> {
  value: T;
  /** In milliseconds since 1970. */
  expiresAt: number;
}
