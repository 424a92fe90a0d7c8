"""The three towers on a full hourly year, with each one's bus chosen."""

from benchmarks.measure import cold_command, spread


def report(rounds):
    runs = [cold_command("plan", "tower") for _ in range(rounds)]
    [plan] = runs[0].document["candidates"]
    print(f"The plan of three towers, from a cold start: {spread([own.seconds for own in runs], 's')}; the aim is 60")
    print(f"  {max(own.peak_mb for own in runs):,.0f} MB of memory; the aim is 2,000")
    print(f"  objective {plan['objective']:,.2f} with a gap of {plan['gap']:.1e}")
