import type { BuildFeature } from '../feature.ts';
import { client } from './client.ts';
import { docsPage } from './docs-page.ts';
import { documents } from './documents.ts';
import { httpFiles } from './http-files.ts';
import { openApi } from './openapi.ts';
import { others } from './others.ts';

export const generators: BuildFeature[] = [client, openApi, httpFiles, documents, docsPage, others];
