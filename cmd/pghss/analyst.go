package main

import (
	"context"
	"fmt"

	"github.com/alecthomas/kong"
	"github.com/rs/zerolog"

	"pghss/server/records"
)

type analystRole struct {
	Role string `arg:"" help:"A PostgreSQL role that exists, spelled as in pg_roles."`
}

type analystCommand struct {
	databaseFlags

	Grant  analystGrantCommand  `cmd:"" help:"Let a role read everything but secrets, also after upgrades."`
	Revoke analystRevokeCommand `cmd:"" help:"Take that access away."`
}

type (
	analystGrantCommand  analystRole
	analystRevokeCommand analystRole
)

func (*analystCommand) Help() string {
	return `Examples:

	pghss analyst grant reporting
	pghss analyst revoke reporting`
}

func (*analystGrantCommand) Help() string {
	return `Example:

	pghss analyst grant reporting`
}

func (*analystRevokeCommand) Help() string {
	return `Example:

	pghss analyst revoke reporting`
}

func (c *analystCommand) Run(ctx context.Context, log zerolog.Logger, command *kong.Context) error {
	pool, closePool, err := c.open(ctx, log)
	if err != nil {
		return err
	}
	defer closePool()

	change, role, result := records.GrantAnalyst, c.Grant.Role, "may read everything but secrets"
	if command.Selected().Name == "revoke" {
		change, role, result = records.RevokeAnalyst, c.Revoke.Role, "is no longer an analyst"
	}
	if err := change(ctx, pool, role); err != nil {
		return err
	}
	fmt.Println(role, result)
	return nil
}
