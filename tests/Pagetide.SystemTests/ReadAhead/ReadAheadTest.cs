using System.Text.RegularExpressions;

namespace Pagetide.SystemTests.ReadAhead;

/// <param name="UsedMiB">By the summary, as is <paramref name="FetchedMiB"/>.</param>
public sealed record AheadRun(long DiskMiB, double FetchedMiB, double UsedMiB, string Summary, Counters Counters);

/// <summary>Runs Python as alice under <c>exec</c>, from an empty cache.</summary>
public abstract class ReadAheadTest : NodeTest
{
    /// <summary>A guest's disk starts with 8 MiB, which reaches further than the window of a small limit.</summary>
    private const int UsualReadaheadKiB = 128;

    /// <summary>
    /// An emulated CPU is slower than its disk, so the readers compute a little, and the helper can get ahead.
    /// Its looks are so dear there that it can take two seconds, or 96 MiB, to find a reader.
    /// </summary>
    private const string Readers = """
        import glob, threading
        def pause(size): time.sleep(size / (48 << 20))
        def read(path, most=1 << 40, start=0):
            with open(path, 'rb', buffering=0) as file:
                file.seek(start)
                while most > 0 and (size := len(file.read(min(most, 1 << 20)))): most -= size; pause(size)
        def pread(path, start, end):
            file = os.open(path, os.O_RDONLY)
            for offset in range(start, end, 1 << 20): pause(len(os.pread(file, 1 << 20, offset)))
        def walk(top): return [os.path.join(place, name) for place, _, names in os.walk(top) for name in names]
        """;

    protected ReadAheadTest() => SetReadahead(UsualReadaheadKiB);

    protected ReadAheadTest(GuestOptions options)
        : base(options) => SetReadahead(UsualReadaheadKiB);

    /// <summary>Files of 128 KiB, 8 MiB to a directory.</summary>
    protected static string Tree(string path, int sizeMiB) => $"""
        for part in $(seq {sizeMiB / 8}); do
          mkdir -p {path}/$part
          head -c 8M /dev/zero | split -b 128K - {path}/$part/
        done
        """;

    protected static string Job(string code, string launcher) =>
        $"{Shell.AsAlice} {launcher} {Shell.Python($"{Readers}\n{code}")}";

    protected void SetReadahead(int sizeKiB) =>
        Node.Check("ls /sys/block/vd[ab]/queue/read_ahead_kb").Split('\n').ToList()
            .ForEach(path => Node.Set(path, sizeKiB));

    protected AheadRun Exec(string code, string options = "", string cgroup = null, string before = "")
    {
        const string DiskMiB = "cat /sys/block/vd[ab]/stat | awk '{ n += $3 } END { print int(n / 2048) }'";
        Node.EmptyCacheOfAllButPagetide();
        long startMiB = Node.Number(DiskMiB);
        string job = $"cd /data; {{ {Job(code, $"{before} pagetide exec --summary {options} --")}\n}} 2>/tmp/summary";
        var counters = Node.Measure(cgroup is null ? job : Shell.InCgroup(cgroup, job));
        Node.AssertHelperEndsCleanly();
        string summary = Node.ReadFile("/tmp/summary");
        TestContext.Current.TestOutputHelper.WriteLine(summary);
        double MiB(string label) => Regex.Match(summary, $@"{label} ([\d.]+) MiB") is { Success: true } found
            ? double.Parse(found.Groups[1].Value)
            : 0;
        return new(Node.Number(DiskMiB) - startMiB, MiB("read ahead"), MiB("it used"), summary, counters);
    }
}
