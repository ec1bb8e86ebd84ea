package operate

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/internal/gateway/chargers"
	"github.com/crosspool/crosspool/internal/gateway/chargers/site"
)

func chargersStatusCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "status",
		Short: "Show each connector's vehicle, limit, power, energy and trouble",
		Long: `Show each connector's vehicle, limit, power, energy so far and any trouble.

It asks the HTTP port of a bridge on this machine.`,
		Example: `  crosspool chargers status
  crosspool chargers status --http 127.0.0.1:9090 --json`,
		Args: cobra.NoArgs,
	}
	addresses := cmd.Flags().StringSlice("http", []string{defaultBridgeHTTP, command.DefaultHTTP}, "the bridge's HTTP port, as `HOST:PORT`; of several, the first that answers")
	asJSON := cmd.Flags().Bool("json", false, "print JSON, in W and Wh")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		out := &command.CheckedWriter{W: cmd.OutOrStdout()}
		for _, address := range *addresses {
			status, found := fetchStatus(cmd.Context(), address)
			switch {
			case !found:
				continue
			case *asJSON:
				return json.NewEncoder(out).Encode(status)
			}
			printStatus(out, status)
			return out.Err
		}
		return fmt.Errorf("no bridge shows its status at %s; on its own machine, give --http the address in its ready line", strings.Join(*addresses, " or "))
	}
	return cmd
}

func fetchStatus(ctx context.Context, address string) (status site.Status, found bool) {
	ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
	defer cancel()
	host := strings.TrimSuffix(strings.TrimPrefix(address, "http://"), "/")
	if strings.HasPrefix(host, ":") {
		host = "127.0.0.1" + host
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+host+chargers.StatusPath, nil)
	if err != nil {
		return status, false
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return status, false
	}
	defer response.Body.Close() //nolint:errcheck // It has been read.
	err = json.NewDecoder(response.Body).Decode(&status)
	return status, err == nil && status.Calendar != ""
}

func printStatus(w io.Writer, status site.Status) {
	fmt.Fprintf(w, "%s: limits of %s kW in force, of %s kW\n", command.Printable(status.Calendar), command.Kilo(status.LimitsW), command.Kilo(status.CapacityW))
	if !status.CalendarAnswers {
		fmt.Fprintf(w, "The calendar does not answer, and %s kWh wait to be delivered.\n", command.Kilo(status.UndeliveredWh))
	}
	table := command.NewTable("CONNECTOR", "STATUS", "VEHICLE", "#LIMIT kW", "#POWER kW", "#kWh", "TROUBLE")
	for _, c := range status.Connectors {
		name, limit, power, energy := c.Charger, "", "", ""
		if c.Connector != 0 {
			name = fmt.Sprintf("%s/%d", c.Charger, c.Connector)
		}
		if c.Session != 0 {
			limit, power, energy = command.Kilo(c.LimitW), command.Kilo(c.PowerW), command.Kilo(c.EnergyWh)
		}
		table.Add(name, c.Status, c.Vehicle, limit, power, energy, c.Trouble)
	}
	table.Print(w, "")
}
