// `npm start`: serves this example on a throw-away PostgreSQL.

import { readFileSync } from 'node:fs';
import postgres from 'postgres';
import { serve } from '../deploy/cli/commands/serve.ts';
import { loadConfig } from '../deploy/config/load.ts';
import { startEmbeddedPostgres } from '../deploy/embedded/postgres.ts';

process.chdir(import.meta.dirname);

const database = await startEmbeddedPostgres();
const sql = postgres(database.url);
for (const file of ['V1__books.sql', 'R__catalogue.sql'])
  await sql.unsafe(readFileSync(`migrations/${file}`, 'utf8'));
await sql.end();

await serve(loadConfig({ env: { ...process.env, DATABASE_URL: database.url } }), { runtime: 'node' });
console.log('Try:\n  curl http://localhost:8080/api/books\n  curl http://localhost:8080/api/books/1');
