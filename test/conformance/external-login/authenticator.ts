import { createHash, generateKeyPairSync, type KeyObject, randomBytes, sign } from 'node:crypto';
import { isoCBOR } from '@simplewebauthn/server/helpers';

export const FLAGS = { present: 1, verified: 4, backupEligible: 8, attested: 64 };
const USUAL_FLAGS = FLAGS.present | FLAGS.verified;

const sha256 = (data) => createHash('sha256').update(data).digest();
const bytes = (text) => new Uint8Array(Buffer.from(text, 'base64url'));
const base64url = (data) => Buffer.from(data).toString('base64url');
const cbor = (entries) => isoCBOR.encode(new Map(entries));

/** One passkey, and the browser's part in using it. `odd` makes an answer differ from the right one. */
export class Authenticator {
  id = randomBytes(16);
  counter = 0;
  origin: string;
  keys: { publicKey: KeyObject; privateKey: KeyObject };

  constructor(origin: string, kind: 'ec' | 'rsa' = 'ec') {
    this.origin = origin;
    this.keys =
      kind === 'ec'
        ? generateKeyPairSync('ec', { namedCurve: 'P-256' })
        : generateKeyPairSync('rsa', { modulusLength: 2048 });
  }

  get publicKey() {
    const { kty, x, y, n, e } = this.keys.publicKey.export({ format: 'jwk' });
    const members =
      kty === 'EC'
        ? { 1: 2, 3: -7, '-1': 1, '-2': bytes(x), '-3': bytes(y) }
        : { 1: 3, 3: -257, '-1': bytes(n), '-2': bytes(e) };
    return Buffer.from(cbor(Object.entries(members).map(([label, value]) => [Number(label), value])));
  }

  create(options, odd: Odd = {}) {
    const { flags = USUAL_FLAGS, rpId = options.rp.id, format = 'none', statement = [], ...client } = odd;
    const length = Buffer.from([this.id.length >> 8, this.id.length & 255]);
    const head = this.#head(rpId, flags | FLAGS.attested);
    const data = new Uint8Array(Buffer.concat([head, Buffer.alloc(16), length, this.id, this.publicKey]));

    return {
      challengeId: options.challengeId,
      userContext: options.userContext,
      credentialId: base64url(this.id),
      clientDataJSON: base64url(this.#clientData('webauthn.create', options, client)),
      attestationObject: base64url(
        cbor(Object.entries({ fmt: format, attStmt: new Map(statement), authData: data })),
      ),
      transports: ['internal', 'hybrid'],
    };
  }

  get(options, odd: Odd = {}) {
    this.counter++;
    const { flags = USUAL_FLAGS, rpId = options.rpId, ...client } = odd;
    const data = this.#head(rpId, flags);
    const clientData = this.#clientData('webauthn.get', options, client);

    return {
      challengeId: options.challengeId,
      credentialId: base64url(this.id),
      clientDataJSON: base64url(clientData),
      authenticatorData: base64url(data),
      signature: base64url(sign('sha256', Buffer.concat([data, sha256(clientData)]), this.keys.privateKey)),
    };
  }

  #head(rpId, flags) {
    const counter = Buffer.alloc(4);
    counter.writeUInt32BE(this.counter);
    return Buffer.concat([sha256(rpId), Buffer.from([flags]), counter]);
  }

  #clientData(type, { challenge }, odd) {
    return JSON.stringify({ type, challenge: base64url(bytes(challenge)), origin: this.origin, ...odd });
  }
}

interface Odd {
  flags?: number;
  rpId?: string;
  format?: string;
  statement?: [string, unknown][];
  /** The rest are members of the client data. */
  type?: string;
  challenge?: string;
  origin?: string;
}

export async function optionsFor(api, flow, body = {}, headers = {}) {
  const answer = await api.post(`/api/passkey/${flow}/options`, body, headers);
  if (answer.status !== 200) throw new Error(`No options: ${answer.status} ${answer.body}`);
  return JSON.parse(answer.body);
}

export async function register(api, key, userName, odd = {}) {
  return api.post('/api/passkey/register', key.create(await optionsFor(api, 'register', { userName }), odd));
}

export async function logIn(api, key, odd = {}) {
  return api.post('/api/passkey/login', key.get(await optionsFor(api, 'login'), odd));
}

/** `400 challenge_invalid: Challenge not found` */
export function refusalOf({ status, body }) {
  const { type, title } = JSON.parse(body || '{}');
  return `${status} ${type}: ${title}`;
}
