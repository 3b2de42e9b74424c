package main

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/rs/zerolog"

	"pghss/server/keyring"
)

// keyFlags are embedded by the commands that read or write credentials.
type keyFlags struct {
	SecretKey     string `placeholder:"HEX[,HEX...]" help:"Keys of 64 hexadecimal digits for SIM keys and passwords at rest. The first encrypts, and any decrypts. Prefer the variable: other users can see flags."`
	SecretKeyFile string `placeholder:"FILE" help:"A file with those keys, one on each line."`
}

func (f *keyFlags) keys() (keyring.Ring, error) {
	flag, text := "--secret-key", f.SecretKey
	if f.SecretKeyFile != "" {
		if text != "" {
			return keyring.Ring{}, errors.New("give --secret-key or --secret-key-file, not both")
		}
		content, err := os.ReadFile(f.SecretKeyFile)
		if err != nil {
			return keyring.Ring{}, fmt.Errorf("--secret-key-file: %w", err)
		}
		flag, text = "--secret-key-file", string(content)
	}
	ring, err := keyring.Parse(text)
	if err != nil {
		return ring, fmt.Errorf("%s: %w", flag, err)
	} else if ring.Empty() && f.SecretKey+f.SecretKeyFile != "" {
		return ring, fmt.Errorf("%s holds no key", flag)
	}
	return ring, nil
}

type keysCommand struct {
	Rotate keysRotateCommand `cmd:"" help:"Encrypt every SIM key and password with the first secret key."`
}

func (*keysCommand) Help() string {
	return `Example:

	pghss keys rotate --secret-key-file keys.txt`
}

type keysRotateCommand struct {
	databaseFlags
	keyFlags
}

func (*keysRotateCommand) Help() string { return (*keysCommand)(nil).Help() }

func (c *keysRotateCommand) Run(ctx context.Context, log zerolog.Logger) error {
	ring, err := c.keys()
	if err != nil {
		return err
	}
	pool, closePool, err := c.open(ctx, log)
	if err != nil {
		return err
	}
	defer closePool()
	done, err := ring.Rotate(ctx, pool)
	if err != nil {
		return err
	}
	fmt.Printf("credentials: %d encrypted, %d current, %d unreadable\n", done.Encrypted, done.Current, done.Unreadable)
	return done.FirstFault
}
