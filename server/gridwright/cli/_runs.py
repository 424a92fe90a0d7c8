"""The commands that read and manage stored runs."""

import typer

from gridwright.cli._options import Json, RunId, Server, Top, Weights, connected, parse_weights, print_json, warn

app = typer.Typer(no_args_is_help=True, help="List, show, watch, cancel, resume and delete runs.")


@app.command("list")
def list_runs(json: Json = False, server: Server = None) -> None:
    """List the runs, newest first."""
    from gridwright._client._numbers import local_time
    from gridwright._client._results import run_dict
    from gridwright.cli._tables import print_table

    with connected(server) as client:
        runs = [run for run in client.runs() if not run.sweep_id]
    if json:
        print_json({"runs": [run_dict(run) for run in runs]})
    elif not runs:
        print("There are no runs yet. Try: gridwright study house")
    else:
        rows = []
        for run in runs:
            own, created = run_dict(run), local_time(run.create_time)
            stage = "sweep" if run.HasField("sweep") else own["completed_stage"] or "-"
            rows.append((run.id, created, own["state"], stage, run.candidate_count, run.scenario_name))
        print_table(["run", "created", "state", "last stage", "candidates", "scenario"], rows, left=(0, 1, 2, 3, 5))


@app.command()
def show(run: RunId, weight: Weights = None, top: Top = 10, json: Json = False, server: Server = None) -> None:
    """Print a run's results."""
    from gridwright.cli._report import print_results

    weights = parse_weights(weight)
    with connected(server) as client:
        results = client.rank(run, weights) if weights else client.results(run)
    warn(results.warnings)
    print_results(results, top, json=json)


@app.command()
def watch(run: RunId, top: Top = 10, json: Json = False, server: Server = None) -> None:
    """Follow a run to its end and print its results. Ctrl-C leaves it running."""
    from gridwright.cli._progress import LiveProgress
    from gridwright.cli._report import print_results

    with connected(server) as client:
        with LiveProgress() as progress:
            for event in client.watch(run):
                progress.show(event)
        results = client.results(run)
    print_results(results, top, json=json)


@app.command()
def cancel(run: RunId, json: Json = False, server: Server = None) -> None:
    """Stop a run. What it has finished is kept."""
    from gridwright._client._results import run_dict

    with connected(server) as client:
        document = run_dict(client.cancel(run))
    if json:
        print_json(document)
    else:
        print(f"Run {run} is cancelled." if document["state"] == "cancelled" else f"Run {run} had already ended.")


@app.command()
def delete(run: RunId, json: Json = False, server: Server = None) -> None:
    """Delete a run and its results."""
    with connected(server) as client:
        client.delete_run(run)
    if json:
        print_json({"deleted": run})
    else:
        print(f"Run {run} is deleted.")


def correlations(run: RunId, json: Json = False, server: Server = None) -> None:
    """Show how sizes and metrics move together across a run's candidates."""
    from gridwright.cli._tables import print_table

    with connected(server) as client:
        table = client.correlations(run)
    pearson = table.astype(object).where(table.notna(), None).to_dict("index")
    if json:
        print_json({"run": run, "correlations": pearson})
        return
    sizes = [name for name in pearson if name.count(".") == 1]
    rows = [
        [name, *("-" if row[size] is None else f"{row[size]:z.2f}" for size in sizes)] for name, row in pearson.items()
    ]
    print_table(["", *sizes], rows, left=[0])
    print("\nPearson's correlation with each size; - where one does not vary. --json gives every pair.")
