// Generate writes Picket's Grafana dashboards into ../dashboards. Run it with
// "go generate ./configs/..." after changing a panel.
package main

//go:generate go run .

import (
	"encoding/json"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
)

const dir = "../dashboards"

func main() {
	files, err := render()
	if err != nil {
		log.Fatal(err)
	}
	for name, content := range files {
		if err := os.WriteFile(filepath.Join(dir, name), content, 0o644); err != nil {
			log.Fatal(err)
		}
	}
}

// render returns the content of each file by its name.
func render() (map[string][]byte, error) {
	files := map[string][]byte{}
	for _, builder := range []*dashboard.DashboardBuilder{groupBoard(), replicationBoard(), nodeBoard(), clusterBoard()} {
		board, err := builder.Build()
		if err != nil {
			return nil, err
		}
		numberPanels(&board)
		content, err := json.MarshalIndent(board, "", "  ")
		if err != nil {
			return nil, fmt.Errorf("%s: %w", *board.Uid, err)
		}
		files[*board.Uid+".json"] = append(content, '\n')
	}
	return files, nil
}

// numberPanels gives links to a panel something to name.
func numberPanels(board *dashboard.Dashboard) {
	for i, p := range board.Panels {
		if id := uint32(i + 1); p.Panel != nil {
			p.Panel.Id = &id
		} else {
			p.RowPanel.Id = id
		}
	}
}
