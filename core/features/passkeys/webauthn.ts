// Checks an authenticator's answers with @simplewebauthn/server.

import { verifyAuthenticationResponse, verifyRegistrationResponse } from '@simplewebauthn/server';
import {
  cose,
  decodeAttestationObject,
  decodeCredentialPublicKey,
  isoCBOR,
} from '@simplewebauthn/server/helpers';
import { base64url } from 'jose';
import { messageOf } from '../../log.ts';
import type { Bytes } from '../../reply.ts';
import { toHex } from '../../values/bytes.ts';
import type { Ceremony } from './ceremony.ts';
import { Refusal } from './refusal.ts';

/** ES256 and RS256, in COSE's numbers. */
export const ALGORITHMS = [-7, -257];
const MAX_CREDENTIAL_ID_BYTES = 1023;

/** The library tells its faults apart only by their messages, which are for the log. The first match gives the title. */
const TITLES: [RegExp, string][] = [
  [/^Unexpected \w+ response type/, 'Invalid type in clientDataJSON'],
  [/^Custom challenge/, 'Challenge mismatch'],
  [/^(Unexpected|Detected) .*origin/, 'Origin mismatch'],
  [/^Unexpected RP ID/, 'RP ID hash mismatch'],
  [/^User (presence|not present)/, 'User not present'],
  [/^User verification/, 'User verification required but not performed'],
  [/^Response counter/, 'Sign count not incremented - possible cloned authenticator'],
  [/^Unexpected public key alg/, 'Unsupported algorithm'],
  [/^The signature/, 'Invalid signature'],
];

export interface Attestation {
  credentialId: Bytes;
  clientDataJSON: Bytes;
  attestationObject: Bytes;
}

export interface Assertion {
  credentialId: Bytes;
  clientDataJSON: Bytes;
  authenticatorData: Bytes;
  signature: Bytes;
}

export interface NewCredential {
  id: Uint8Array;
  /** In COSE's format. */
  publicKey: Uint8Array;
  algorithm: number;
  backupEligible: boolean;
}

export async function verifyAttestation(
  ceremony: Ceremony,
  challenge: Bytes,
  { credentialId, clientDataJSON, attestationObject }: Attestation,
): Promise<NewCredential> {
  try {
    const { registrationInfo } = await verifyRegistrationResponse({
      ...expectations(ceremony, challenge),
      supportedAlgorithmIDs: ALGORITHMS,
      response: credentialJson(credentialId, {
        clientDataJSON: base64url.encode(clientDataJSON),
        attestationObject: base64url.encode(withoutStatement(attestationObject)),
      }),
    });
    if (!registrationInfo) throw new Error('The attestation was not accepted.');

    const { credential, credentialDeviceType } = registrationInfo;
    const id = base64url.decode(credential.id);
    if (id.length > MAX_CREDENTIAL_ID_BYTES) throw new Error('The credential id is too long.');
    // The library reads CBOR that was cut short as a shorter key, with which nobody could ever sign in.
    if (!toHex(attestationObject).includes(toHex(credential.publicKey)))
      throw new Error('The public key is cut short.');

    return {
      id,
      publicKey: credential.publicKey,
      algorithm: Number(decodeCredentialPublicKey(credential.publicKey).get(cose.COSEKEYS.alg)),
      backupEligible: credentialDeviceType === 'multiDevice',
    };
  } catch (error) {
    throw new Refusal(400, 'attestation_invalid', explain(ceremony, error) ?? 'Invalid attestation object');
  }
}

/** Gives the authenticator's new signature count. With a stored count of 0, any count will do. */
export async function verifyAssertion(
  ceremony: Ceremony,
  challenge: Bytes,
  { credentialId, clientDataJSON, authenticatorData, signature }: Assertion,
  stored: { publicKey: Bytes; counter: number },
): Promise<number> {
  try {
    const { verified, authenticationInfo } = await verifyAuthenticationResponse({
      ...expectations(ceremony, challenge),
      credential: { id: base64url.encode(credentialId), ...stored },
      response: credentialJson(credentialId, {
        clientDataJSON: base64url.encode(clientDataJSON),
        authenticatorData: base64url.encode(authenticatorData),
        signature: base64url.encode(signature),
      }),
    });
    if (!verified) throw new Error('The signature is not that of the stored key.');
    return authenticationInfo.newCounter;
  } catch (error) {
    throw new Refusal(401, 'assertion_invalid', explain(ceremony, error) ?? 'Assertion validation failed');
  }
}

function expectations({ party, settings }: Ceremony, challenge: Bytes) {
  return {
    // As a function, so that no message quotes a challenge that is still good.
    expectedChallenge: (signed: string) => signed === base64url.encode(challenge),
    expectedOrigin: party.origins,
    expectedRPID: party.id,
    requireUserVerification: settings.userVerification === 'required',
  };
}

function credentialJson<Response>(credentialId: Bytes, response: Response) {
  const id = base64url.encode(credentialId);
  return { id, rawId: id, type: 'public-key' as const, clientExtensionResults: {}, response };
}

// No make of authenticator is preferred, so the statement proves nothing that matters. Checking it would have the
// library fetch revocation lists from URLs that the client's certificates name.
function withoutStatement(attestationObject: Bytes): Uint8Array {
  const bare = new Map<string, string | Bytes | Map<string, never>>([
    ['fmt', 'none'],
    ['attStmt', new Map<string, never>()],
    ['authData', decodeAttestationObject(attestationObject).get('authData')],
  ]);
  return isoCBOR.encode(bare);
}

/** Logs why an answer was refused, and gives the title for it. */
function explain({ app, call }: Ceremony, error: unknown): string | undefined {
  const reason = messageOf(error).slice(0, 300);
  app.log.warn('A passkey was refused.', { reason, path: call.exchange.path, requestId: call.exchange.id });
  return TITLES.find(([pattern]) => pattern.test(reason))?.[1];
}
