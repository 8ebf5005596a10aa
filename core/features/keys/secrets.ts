export const SECRET_VARIABLE = 'PGFRONT_SECRET';

const MINIMUM_LENGTH = 32;
const HOW_TO_MAKE = 'Make one with "openssl rand -base64 32".';

/** The secrets of the variable, newest first. Throws when they will not do, and never quotes them. */
export function parseSecrets(text: string | undefined): [string, ...string[]] {
  const [newest, ...older] = (text ?? '').split(/[\s,]+/).filter(Boolean);
  if (newest === undefined) {
    throw new Error(`${SECRET_VARIABLE} is not set, and this app derives its keys from it. ${HOW_TO_MAKE}`);
  }

  if ([newest, ...older].some((secret) => secret.length < MINIMUM_LENGTH)) {
    throw new Error(
      `Each secret in ${SECRET_VARIABLE} needs at least ${MINIMUM_LENGTH} characters, without a space or a comma. ${HOW_TO_MAKE}`,
    );
  }
  return [newest, ...older];
}
