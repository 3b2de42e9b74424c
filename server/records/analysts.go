// Package records decides who may read the database, and how long its history is kept.
package records

import (
	"context"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"pghss/db/store"
)

// What analyst_grant raises.
const (
	undefinedObject       = "42704"
	invalidGrantOperation = "0LP01"
)

// GrantAnalyst lets a role read everything but secrets, now and after later migrations.
func GrantAnalyst(ctx context.Context, pool *pgxpool.Pool, role string) error {
	err := store.New(pool).AnalystGrant(ctx, role)
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok {
		switch refusal.Code {
		case undefinedObject:
			return fmt.Errorf("%s; a superuser creates it with: CREATE ROLE %s LOGIN", refusal.Message, pgx.Identifier{role}.Sanitize())
		case invalidGrantOperation:
			return errors.New(refusal.Message)
		}
	}
	return err
}

// RevokeAnalyst undoes GrantAnalyst.
func RevokeAnalyst(ctx context.Context, pool *pgxpool.Pool, role string) error {
	revoked, err := store.New(pool).AnalystRevoke(ctx, role)
	if err == nil && !revoked {
		return fmt.Errorf("the role %q is no analyst; the table analyst_roles lists those that are", role)
	}
	return err
}
