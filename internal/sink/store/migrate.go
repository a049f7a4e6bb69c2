package store

import (
	"context"
	"database/sql"
	"embed"
	"fmt"
	"io/fs"
)

// schemaFiles holds the steps that build the schema, as VERSION-topic.sql. The
// steps of one version run in the order of their names. Those of a released
// version never change: a later change is a new file, with a higher version.
//
// OpenReadOnly cannot migrate, so what Scan and Count read must stay as it is
// in version 1.
//
//go:embed schema/*.sql
var schemaFiles embed.FS

// migrate takes the database from a version, 0 if it is empty, to schemaVersion.
// All steps are one transaction, so a kill or a full disk leaves it as it was.
func (s *Store) migrate(ctx context.Context, steps fs.FS, from int) error {
	if from == schemaVersion {
		return nil
	}
	return s.write(ctx, func(tx *sql.Tx) error {
		for version := from + 1; version <= schemaVersion; version++ {
			if err := applySteps(ctx, tx, steps, version); err != nil {
				return err
			}
		}
		setMark := fmt.Sprintf("PRAGMA application_id = %d; PRAGMA user_version = %d", applicationID, schemaVersion)
		_, err := tx.ExecContext(ctx, setMark)
		return err
	})
}

func applySteps(ctx context.Context, tx *sql.Tx, steps fs.FS, version int) error {
	names, err := fs.Glob(steps, fmt.Sprintf("schema/%d-*.sql", version))
	if err != nil {
		return err
	}
	for _, name := range names {
		statements, err := fs.ReadFile(steps, name)
		if err != nil {
			return err
		}
		if _, err := tx.ExecContext(ctx, string(statements)); err != nil {
			return fmt.Errorf("apply %s (nothing was changed): %w", name, err)
		}
	}
	return nil
}
