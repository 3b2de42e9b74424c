package main

import (
	"context"
	"fmt"

	"github.com/alecthomas/kong"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/rs/zerolog"

	"pghss/db"
)

type migrateCommand struct {
	locationFlags

	Up     migrateUpCommand     `cmd:"" help:"Apply the pending migrations."`
	Down   migrateDownCommand   `cmd:"" help:"Undo the last migration, deleting the data in what it created."`
	Status migrateStatusCommand `cmd:"" help:"List the migrations, applied and pending."`
}

type (
	migrateUpCommand     struct{}
	migrateDownCommand   struct{}
	migrateStatusCommand struct{}
)

func (*migrateCommand) Help() string {
	return `Examples:

	pghss migrate status
	pghss migrate up`
}

func (*migrateUpCommand) Help() string {
	return `Example:

	pghss migrate up --database-url postgres://pghss@db1/pghss`
}

func (*migrateDownCommand) Help() string {
	return `Example:

	pghss migrate down`
}

func (*migrateStatusCommand) Help() string {
	return `Example:

	pghss migrate status`
}

func (c *migrateCommand) Run(ctx context.Context, log zerolog.Logger, command *kong.Context) error {
	pool, closePool, err := c.connect(ctx, log, db.Options{})
	if err != nil {
		return err
	}
	defer closePool()

	switch command.Selected().Name {
	case "up":
		return migrateUp(ctx, pool)
	case "down":
		return migrateDown(ctx, pool)
	default:
		return migrateStatus(ctx, pool)
	}
}

func migrateUp(ctx context.Context, pool *pgxpool.Pool) error {
	applied, err := db.Migrate(ctx, pool)
	if err != nil {
		return err
	}
	if len(applied) == 0 {
		fmt.Println("the schema is up to date")
	}
	for _, name := range applied {
		fmt.Println("applied", name)
	}
	return nil
}

func migrateDown(ctx context.Context, pool *pgxpool.Pool) error {
	name, err := db.MigrateDown(ctx, pool)
	if err != nil {
		return err
	}
	fmt.Println("undid", name)
	return nil
}

func migrateStatus(ctx context.Context, pool *pgxpool.Pool) error {
	list, err := db.MigrationStatus(ctx, pool)
	if err != nil {
		return err
	}
	for _, migration := range list {
		state := "pending"
		if migration.Applied {
			state = "applied"
		}
		fmt.Println(state, migration.Name)
	}
	return nil
}
