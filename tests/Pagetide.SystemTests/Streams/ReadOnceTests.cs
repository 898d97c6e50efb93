namespace Pagetide.SystemTests.Streams;

/// <summary>A job streams 600 MiB, which would fit in this node's memory.</summary>
[AlsoOn("5.10")]
public sealed class ReadOnceTests() : NodeTest(new GuestOptions { MemoryMiB = 1024 })
{
    private const string Input = "/data/once/input";

    [Theory]
    [InlineData("run")]
    [InlineData("exec")]
    public void The_job_peaks_under_150_MiB(string command)
    {
        Node.Check($"install -d -o alice /data/once; {Shell.AsAlice} {Shell.Sparse(Input, 600)}");
        var read = Shell.Read(Input);
        var stockMiB = PeakMiB(read);
        if (command == "run")
        {
            Node.StartDaemon("--read-once /data/once");
        }

        var peakMiB = PeakMiB(command == "run" ? read : $"pagetide exec --read-once /data/once -- {read}");

        Record($"600 MiB under {command} --read-once", "peak MiB", stockMiB, peakMiB);
        Assert.InRange(stockMiB, 600, 700);
        Assert.InRange(peakMiB, 1, 149);
    }

    [Fact]
    public void A_file_elsewhere_stays_cached()
    {
        Node.Check($"mkdir /data/once; {Shell.Sparse("/data/input", 256)}");
        Node.StartDaemon("--read-once /data/once");

        FromEmptyCache(Shell.Stream("/data/input"));

        Assert.Equal(100, Node.CachedPercent("/data/input"));
    }

    // Before 5.19 only cgroup v1 records a peak.
    private long PeakMiB(string job)
    {
        var (cgroup, peakFile) = Kernel.HasCgroupReclaim
            ? (Node.NewCgroup("memory.max", "max"), "memory.peak")
            : ($"/run/memory/{Guid.NewGuid():N}", "memory.max_usage_in_bytes");
        if (!Kernel.HasCgroupReclaim)
        {
            Node.Check($"[ -d /run/memory ] || mount --mkdir -t cgroup -o memory memory /run/memory; mkdir {cgroup}");
        }

        Node.EmptyCacheOfAllButPagetide();
        Node.Check(Shell.InCgroup(cgroup, $"{Shell.AsAlice} {job}"));
        return Node.Number($"cat {cgroup}/{peakFile}") >> 20;
    }
}
