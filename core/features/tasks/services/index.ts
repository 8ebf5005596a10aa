// Each service is a few lines over a port, and it is the port that a bundle holds only when the service is on.

import type { AppContext } from '../../../feature.ts';
import type { ServiceName, TaskSettings } from '../manifest.ts';
import type { Service } from '../service.ts';
import { collectorService } from './collector.ts';
import { commandService } from './command.ts';
import { dbService } from './db.ts';
import { eventStreamService } from './eventstream.ts';
import { fileService } from './file.ts';
import { httpService } from './http.ts';
import { metricsService } from './metrics.ts';

export function createServices(app: AppContext, settings: TaskSettings): Record<ServiceName, Service> {
  return {
    db: dbService(app, settings),
    http: httpService(app, settings),
    eventstream: eventStreamService(app),
    file: fileService(app, settings),
    metrics: metricsService(app),
    collector: collectorService(app),
    command: commandService(app, settings),
  };
}
