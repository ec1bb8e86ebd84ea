package operate

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/internal/gateway/chargers/chargersfile"
	"github.com/crosspool/crosspool/internal/tools/vans"
)

// ownBridge is the value of --bridge that looks for none.
const ownBridge = "own"

func chargersSimulateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "simulate FILE",
		Short: "Run simulated chargers and vans, to see a depot work",
		Long: `Run a simulated charger for each one in FILE, over real WebSockets, and have a van
for each tag come and charge.

If no bridge is running, it starts a throw-away market and bridge, and shrinks the
slots and the vans' needs so that all is over in about half a minute.

If one is, the vans charge there in real time, until they are full or you press
Ctrl-C. Their accounts then pay, and a real charger of the same name is cut off.`,
		Example: `  crosspool chargers simulate examples/chargers/depot.yaml
  crosspool chargers simulate depot.yaml --bridge ws://127.0.0.1:9100`,
		Args: cobra.ExactArgs(1),
	}
	url := cmd.Flags().String("bridge", "ws://"+command.DefaultChargers, "`URL` of a running bridge, or "+ownBridge+" for a throw-away one in any case")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		ctx, out := cmd.Context(), &command.CheckedWriter{W: cmd.OutOrStdout()}
		file, err := chargersfile.Load(args[0])
		switch url := strings.TrimSuffix(*url, "/"); {
		case err != nil:
		case len(file.Tags) == 0:
			err = fmt.Errorf("%s has no tags, so there are no vans to simulate", args[0])
		case url != ownBridge && vans.IsBridge(ctx, url):
			fmt.Fprintf(out, "Using the bridge at %s, in real time. Ctrl-C unplugs the vans.\n", url)
			_, err = simulate(ctx, out, url, file)
		case url != ownBridge && cmd.Flags().Changed("bridge"):
			err = fmt.Errorf("no bridge answers at %s; give the URL in its ready line, such as ws://%s", command.WithoutLogin(url), command.DefaultChargers)
		default:
			err = command.StartFailure(ctx, simulateAll(ctx, out, file))
		}
		return errors.Join(err, out.Err)
	}
	return cmd
}

func simulateAll(ctx context.Context, out io.Writer, file *chargersfile.File) (err error) {
	depot, err := vans.StartDepot(ctx, file)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, depot.Close()) }()
	fmt.Fprintf(out, "A throw-away market and bridge are running. The site has %s kW for chargers of %s kW in all.\n", command.Kilo(depot.Watts), command.Kilo(depot.ChargersWatts))
	fmt.Fprintf(out, "Slots last %s, and the vans need little energy, so that you need not wait.\n", vans.DepotSlot)
	fmt.Fprintln(out, "The bridge books for each van as it comes, and lends it the power that is idle.")
	metered, err := simulate(ctx, out, depot.URL(), depot.File)
	if err != nil || ctx.Err() != nil {
		return err
	}
	delivered, report, err := depot.Settle(ctx)
	if err != nil {
		return err
	}
	fmt.Fprintf(out, "\nThe chargers' meters counted %s kWh, and the ledger has %.3f kWh delivered.\n\n%s\n", command.Kilo(metered), delivered.Float64(), strings.TrimSpace(report))
	return nil
}

// simulate prints a line whenever a van's power has changed, and returns the Wh of all.
func simulate(ctx context.Context, out io.Writer, url string, file *chargersfile.File) (int64, error) {
	began := time.Now()
	fmt.Fprintf(out, "\n%7s  %7s\n", "TIME", "SITE kW")
	return vans.Run(ctx, url, file, func(change vans.Change) {
		what := fmt.Sprintf("draws %.1f kW", change.Watts/1000)
		switch {
		case change.Ended == vans.Refused:
			what = fmt.Sprintf("is refused, and the bridge's log says why; with no booking it needs `crosspool allow %s BUDGET --account %s`", file.Calendar, file.Tags[change.Tag].Account)
		case change.Ended != "":
			what = fmt.Sprintf("leaves with %s kWh, %s", command.Kilo(change.Wh), change.Ended)
		case change.Arrives:
			what = "shows its tag"
		}
		fmt.Fprintf(out, "%5.0f s  %7.1f  %s at %s %s\n", time.Since(began).Seconds(), change.SiteWatts/1000, command.Printable(file.Tags[change.Tag].Vehicle), change.Charger, what)
	})
}
