import type { Identity } from '../../core/exchange.ts';
import type { Config } from '../config/config.ts';
import type { HttpBlock } from './http-block.ts';

export function identityFrom(pairs: HttpBlock['claims'], _config: Config): Identity | undefined {
  if (pairs.length === 0) return undefined;

  const valuesOf = (type: string) => pairs.filter(([name]) => name === type).map(([, value]) => value);
  const claims = Object.fromEntries(
    pairs.map(([name, value]) => [name, valuesOf(name).length > 1 ? valuesOf(name) : value]),
  );
  const [id] = valuesOf('user_id');
  const [name] = valuesOf('user_name');
  return { scheme: 'TestRunner', claims, id, name, roles: valuesOf('user_roles') };
}
