// Command pghss is an IMS Home Subscriber Server whose state is plain PostgreSQL tables.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"regexp"
	"strings"
	"syscall"
	"time"

	"github.com/alecthomas/kong"
	"github.com/mattn/go-isatty"
	"github.com/rs/zerolog"
)

// commands is the command line. Each command has a method Run(ctx context.Context, log zerolog.Logger) error.
type commands struct {
	LogLevel  string `default:"info" enum:"debug,info,warn,error" help:"Least severe level to log: ${enum}."`
	LogFormat string `default:"auto" enum:"auto,json,console" help:"Log format: json, console, or auto for console on a terminal. Logs go to standard error."`

	Serve   serveCommand   `cmd:"" help:"Run a node of the HSS."`
	Import  importCommand  `cmd:"" help:"Create or replace peers, service profiles and subscribers from files."`
	Export  exportCommand  `cmd:"" help:"Write peers, service profiles and subscribers in a format that import reads."`
	Migrate migrateCommand `cmd:"" help:"Apply, undo or list the database's migrations."`
	Analyst analystCommand `cmd:"" help:"Give a PostgreSQL role read access to everything but secrets, or take it away."`
	Trace   traceCommand   `cmd:"" help:"Log the Diameter messages of one subscriber on every node."`
	Keys    keysCommand    `cmd:"" help:"Manage the encryption of SIM keys and passwords."`
	Psql    psqlCommand    `cmd:"" help:"Run psql on the database."`
	Sh      shCommand      `cmd:"" envprefix:"PGHSS_SH_" help:"Talk to any HSS over Sh, as an application server."`
	Bench   benchCommand   `cmd:"" envprefix:"PGHSS_BENCH_" help:"Put load on any HSS and measure it."`
	Version versionCommand `cmd:"" help:"Print the version of pghss and of its schema."`
}

func (*commands) Help() string {
	return `Examples:

	pghss serve --example
	pghss sh pull sip:alice@ims.example.org -s MMTEL-Services
	pghss psql -c 'SELECT name FROM subscribers'`
}

// exitStatus is the error of a command that has already said what went wrong.
type exitStatus int

func (s exitStatus) Error() string { return fmt.Sprintf("exit status %d", int(s)) }

var lineBreak = regexp.MustCompile(`\s*\n\s*`)

func main() {
	err := run(os.Args[1:])
	if err == nil {
		return
	}
	if status, ok := errors.AsType[exitStatus](err); ok {
		os.Exit(int(status))
	}
	fmt.Fprintln(os.Stderr, "pghss:", oneLine(err))
	if _, usage := errors.AsType[*kong.ParseError](err); usage {
		os.Exit(2)
	}
	os.Exit(1)
}

func oneLine(err error) string {
	return strings.ReplaceAll(lineBreak.ReplaceAllString(strings.TrimSpace(err.Error()), "; "), ":; ", ": ")
}

func (c *commands) parser() (*kong.Kong, error) {
	return kong.New(c,
		kong.Name("pghss"),
		kong.Description("An IMS Home Subscriber Server whose state is plain PostgreSQL tables."),
		kong.DefaultEnvars("PGHSS"),
		kong.ConfigureHelp(kong.HelpOptions{Compact: true}),
	)
}

func run(args []string) error {
	var cli commands
	parser, err := cli.parser()
	if err != nil {
		return err
	}
	if len(args) == 0 {
		args = []string{"--help"}
	}
	command, err := parser.Parse(args)
	if err != nil {
		return fmt.Errorf("%w (see --help)", err)
	}
	log, err := cli.logger()
	if err != nil {
		return err
	}

	ctx, stop := signal.NotifyContext(context.Background(), syscall.SIGINT, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // A second signal ends the process at once.

	command.BindTo(ctx, (*context.Context)(nil))
	return command.Run(log)
}

func (c *commands) logger() (zerolog.Logger, error) {
	level, err := zerolog.ParseLevel(c.LogLevel)
	if err != nil {
		return zerolog.Nop(), err
	}
	zerolog.TimeFieldFormat = "2006-01-02T15:04:05.000Z07:00"
	log := zerolog.New(os.Stderr).Level(level).With().Timestamp().Logger()

	terminal := isatty.IsTerminal(os.Stderr.Fd())
	if c.LogFormat == "console" || c.LogFormat == "auto" && terminal {
		log = log.Output(zerolog.ConsoleWriter{Out: os.Stderr, NoColor: !terminal, TimeFormat: time.TimeOnly})
	}
	return log, nil
}
