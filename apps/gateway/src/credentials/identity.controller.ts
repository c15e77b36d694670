import { Controller, Get } from '@nestjs/common';
import type { Identity } from '#contracts';
import type { Caller } from '../access/caller.js';
import { Who } from '../access/guard.js';
import { Needs } from '../access/needs.js';

@Controller('v1/me')
export class IdentityController {
  @Get()
  @Needs('any key', { operators: [] })
  get(@Who() caller: Caller): Identity {
    const {
      kind,
      actor,
      name,
      tenant,
      seesPayloads,
      tenants = null,
      eventTypes = null,
      expiresAt = null,
    } = caller;
    return {
      ...{ kind, actor, name },
      tenant: tenant ? { id: tenant.id, name: tenant.name, dialect: tenant.dialect } : null,
      permissions: [...caller.permissions],
      operatorPermissions: [...(caller.operatorPermissions ?? [])],
      ...{ tenants, eventTypes, seesPayloads, expiresAt },
    };
  }
}
