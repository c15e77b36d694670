import { Controller, Get } from '@nestjs/common';
import type { Identity } from '#contracts';
import type { Caller } from '../access/authenticator.js';
import { Needs, Who } from '../access/guard.js';

@Controller('v1/me')
export class IdentityController {
  @Get()
  @Needs('any key')
  get(@Who() { kind, actor, tenant, permissions, expiresAt }: Caller): Identity {
    return {
      kind,
      actor,
      tenant: tenant ? { id: tenant.id, name: tenant.name, dialect: tenant.dialect } : null,
      permissions: [...permissions],
      expiresAt: expiresAt ?? null,
    };
  }
}
