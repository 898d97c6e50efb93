using System.Diagnostics;

namespace Pagetide.SystemTests.Soak;

/// <summary>Run by `make soak` alone. It writes its samples to artifacts/soak.csv.</summary>
[Trait("Category", "Soak")]
public sealed class SoakTest : NodeTest
{
    private static readonly TimeSpan SampleInterval = TimeSpan.FromSeconds(5);

    [Fact]
    public void Memory_descriptors_and_threads_stay_flat()
    {
        var duration = TimeSpan.FromMinutes(double.Parse(Environment.GetEnvironmentVariable("SOAK_MINUTES") ?? "30"));
        var daemon = Node.StartDaemon("--metrics-file /run/pagetide.prom");
        var churn = Node.Start(File.ReadAllText(Repository.PathOf("tests/Pagetide.SystemTests/Soak/churn.sh")));
        using var csv = File.CreateText(Repository.PathOf("artifacts/soak.csv"));
        csv.AutoFlush = true;
        csv.WriteLine("seconds,resident_kib,anonymous_kib,descriptors,threads,reclaimed_mib,tracked_files");

        var samples = new List<Sample>();
        for (var clock = Stopwatch.StartNew(); clock.Elapsed < duration; Thread.Sleep(SampleInterval))
        {
            var now = Sample.Of(Node, daemon);
            samples.Add(now);
            csv.WriteLine($"{clock.Elapsed.TotalSeconds:0},{now.ToCsv()}");
        }

        Assert.True(churn.IsRunning, churn.Log);
        daemon.Stop();

        // The first quarter is the warm-up. The second is compared with the last.
        var quarter = samples.Count / 4;
        var (early, late) = (samples[quarter..(2 * quarter)], samples[^quarter..]);
        Print($"{duration.TotalMinutes} minutes, {churn.Log.Length} jobs, {late[^1].ReclaimedMiB} MiB reclaimed");
        Assert.True(late[^1].ReclaimedMiB > late[0].ReclaimedMiB, "The daemon was no longer reclaiming at the end.");

        void AssertFlat(string figure, Func<Sample, long> of, long tolerance)
        {
            long Median(List<Sample> part) => part.Select(of).Order().ElementAt(part.Count / 2);
            Print($"{figure}: median {Median(early)} early, {Median(late)} late; at most {samples.Max(of)}");
            Assert.True(Median(late) <= Median(early) + tolerance, $"{figure} grew.");
        }

        Assert.Multiple(
            () => AssertFlat("Resident KiB", sample => sample.ResidentKiB, tolerance: 512),
            () => AssertFlat("Anonymous KiB", sample => sample.AnonymousKiB, tolerance: 256),
            () => AssertFlat("Descriptors", sample => sample.Descriptors, tolerance: 8),
            () => AssertFlat("Threads", sample => sample.Threads, tolerance: 1),
            () => AssertFlat("Tracked files", sample => sample.Files, tolerance: 8));
    }

    private static void Print(string line) => TestContext.Current.TestOutputHelper.WriteLine(line);

    private sealed record Sample(
        long ResidentKiB, long AnonymousKiB, long Descriptors, long Threads, long ReclaimedMiB, long Files)
    {
        public string ToCsv() => $"{ResidentKiB},{AnonymousKiB},{Descriptors},{Threads},{ReclaimedMiB},{Files}";

        public static Sample Of(Node node, NodeDaemon daemon)
        {
            long StatusField(string name) =>
                node.Number($"awk '$1 == \"{name}:\" {{ print $2 }}' /proc/{daemon.Process.Pid}/status");
            var state = daemon.State;
            return new(
                StatusField("VmRSS"), StatusField("RssAnon"), daemon.Descriptors, daemon.Threads,
                (long)state["reclaimed_bytes"] >> 20, (long)state["tracked_files"]);
        }
    }
}
