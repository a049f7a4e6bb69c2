package store

import (
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
)

// A Memo is a piece of state that another part of the sink keeps across restarts.
type Memo struct {
	Topic, Name string
	Content     any // saved as JSON; nil deletes the memo
}

// SaveMemos durably saves all of the memos, or none.
func (s *Store) SaveMemos(ctx context.Context, memos []Memo) error {
	return s.write(ctx, func(tx *sql.Tx) error {
		for _, memo := range memos {
			if err := memo.save(context.WithoutCancel(ctx), tx); err != nil {
				return fmt.Errorf("save the %s %q: %w", memo.Topic, memo.Name, err)
			}
		}
		return nil
	})
}

func (m Memo) save(ctx context.Context, tx *sql.Tx) error {
	if m.Content == nil {
		_, err := tx.ExecContext(ctx, `DELETE FROM memos WHERE topic = ? AND name = ?`, m.Topic, m.Name)
		return err
	}
	content, err := json.Marshal(m.Content)
	if err != nil {
		return err
	}
	_, err = tx.ExecContext(ctx, `INSERT INTO memos VALUES (?, ?, ?) ON CONFLICT DO UPDATE SET content = excluded.content`,
		m.Topic, m.Name, string(content))
	return err
}

// LoadMemos returns a topic's memos by name.
func LoadMemos[T any](ctx context.Context, s *Store, topic string) (map[string]*T, error) {
	memos := make(map[string]*T)
	var name, content string
	const query = `SELECT name, content FROM memos WHERE topic = ?`
	err := s.each(ctx, query, []any{topic}, []any{&name, &content}, func() error {
		memos[name] = new(T)
		if err := json.Unmarshal([]byte(content), memos[name]); err != nil {
			return fmt.Errorf("the %s %q: %w", topic, name, err)
		}
		return nil
	})
	return memos, err
}
