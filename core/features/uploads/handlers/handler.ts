import type { AppContext } from '../../../feature.ts';
import type { Endpoint } from '../../../manifest.ts';
import type { IncomingFile } from '../incoming-file.ts';
import type { HandlerPlan, UploadSettings } from '../manifest.ts';
import type { Fields, Refusal } from '../metadata.ts';
import type { Options } from '../options.ts';
import type { UploadTransaction } from '../transaction.ts';

/** One file, as it is offered to one handler. */
export interface Offer {
  app: AppContext;
  endpoint: Endpoint;
  settings: UploadSettings;
  plan: HandlerPlan;
  options: Options;
  transaction: UploadTransaction;
  file: IncomingFile;
  /** The caller's claims under their key, or nothing. */
  claims: Fields;
}

export interface Handler {
  /** Decides before it stores anything. */
  open(offer: Offer): Promise<Receiver | Refusal>;
  /** Lays out the metadata of a refused file. */
  refused(outcome: Fields, offer: Offer): Fields;
}

export interface Receiver {
  write(chunk: Uint8Array): Promise<void>;
  /** What follows `fileFields` in each of its entries in the metadata. */
  end(): Promise<Fields[]>;
}

export function fileFields({ plan, file }: Offer): Fields {
  return { type: plan.name, fileName: file.name, contentType: file.contentType, size: file.size };
}
