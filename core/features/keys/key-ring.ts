// Stored format, version 1: a compact JWE with the header `{"alg":"dir","enc":"A256GCM","kid":…,"v":1}`.
// Keys and key ids are HKDF-SHA256 of a secret. Users' databases hold such text, so none of this may change.

import { base64url, CompactEncrypt, type CryptoKey, compactDecrypt, errors } from 'jose';
import type { Keys } from './port.ts';

const VERSION = 1;
const KEY_ID_BYTES = 6;
const ALGORITHMS = { keyManagementAlgorithms: ['dir'], contentEncryptionAlgorithms: ['A256GCM'] };

interface Key {
  id: string;
  key: CryptoKey;
}

/** The first secret encrypts, and all of them decrypt. */
export function keyRing([newest, ...older]: [string, ...string[]]): Keys {
  // Keys, not promises of them: on Workers, a promise hangs when the request that made it ends.
  const derived = new Map<string, [Key, ...Key[]]>();

  async function keysFor(purpose: string): Promise<[Key, ...Key[]]> {
    const keys =
      derived.get(purpose) ??
      (await Promise.all([deriveKey(newest, purpose), ...older.map((old) => deriveKey(old, purpose))]));
    derived.set(purpose, keys);
    return keys;
  }

  async function encrypt(purpose: string, text: string): Promise<string> {
    const [{ id, key }] = await keysFor(purpose);
    return new CompactEncrypt(new TextEncoder().encode(text))
      .setProtectedHeader({ alg: 'dir', enc: 'A256GCM', kid: id, v: VERSION })
      .encrypt(key);
  }

  async function decrypt(purpose: string, ciphertext: string): Promise<string | undefined> {
    const keys = await keysFor(purpose);

    function keyOf({ kid, v }: Record<string, unknown>): CryptoKey {
      const found = v === VERSION && keys.find(({ id }) => id === kid);
      if (!found) throw new errors.JWEDecryptionFailed();
      return found.key;
    }

    return compactDecrypt(ciphertext, keyOf, ALGORITHMS).then(
      ({ plaintext }) => new TextDecoder('utf-8', { ignoreBOM: true }).decode(plaintext),
      () => undefined,
    );
  }

  return {
    encrypt,
    decrypt,

    seal: (purpose, value, lifetimeMs) =>
      encrypt(`sealed/${purpose}`, JSON.stringify({ value, expiresAt: Date.now() + lifetimeMs })),

    async open(purpose, token) {
      const text = await decrypt(`sealed/${purpose}`, token);
      const opened = text === undefined ? undefined : JSON.parse(text);
      return opened?.expiresAt > Date.now() ? opened : undefined;
    },
  };
}

async function deriveKey(secret: string, purpose: string): Promise<Key> {
  const encoder = new TextEncoder();
  const material = await crypto.subtle.importKey('raw', encoder.encode(secret), 'HKDF', false, [
    'deriveBits',
  ]);

  async function expand(label: string, bytes: number) {
    const info = encoder.encode(`pgfront/v${VERSION}/${label}`);
    const parameters = { name: 'HKDF', hash: 'SHA-256', salt: new Uint8Array(32), info };
    return new Uint8Array(await crypto.subtle.deriveBits(parameters, material, bytes * 8));
  }

  const bytes = await expand(`key/${purpose}`, 32);
  return {
    id: base64url.encode(await expand('id', KEY_ID_BYTES)),
    key: await crypto.subtle.importKey('raw', bytes, 'AES-GCM', false, ['encrypt', 'decrypt']),
  };
}
