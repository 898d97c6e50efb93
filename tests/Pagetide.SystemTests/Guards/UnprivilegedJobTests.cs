using System.Text.RegularExpressions;

namespace Pagetide.SystemTests.Guards;

/// <summary>A user's job chooses its descriptors and names, and the root daemon must not be led by them.</summary>
public sealed partial class UnprivilegedJobTests : NodeTest
{
    [Fact]
    public void FIFOs_devices_and_swapped_links_are_never_opened()
    {
        Node.Check($"""
            install -d -o alice /data/job
            install -m 600 /dev/null /data/roots-file
            cd /data/job
            {Shell.AsAlice} mkfifo fifo
            {Shell.AsAlice} {Shell.Sparse("stream", 1 << 20)}
            """);
        var tracer = Node.Start(
            "exec strace -f --seccomp-bpf -z -y -e trace=open,openat,openat2 -o /run/opens "
            + "pagetide run --backend files");
        var daemon = new NodeDaemon(Node, tracer);

        // One descriptor number is in turn a stream, a FIFO and a device, and the stream's name becomes a link to each.
        Node.Start($$"""
            cd /data/job
            exec {{Shell.AsAlice}} perl -MPOSIX -e '
              open $stream, "<", "stream"; open $fifo, "+<", "fifo"; open $device, "<", "/dev/zero";
              rename "stream", "moved";
              while (1) {
                for $target ("fifo", "/dev/zero", "/data/roots-file") {
                  symlink $target, "link"; rename "link", "stream";
                  for $file ($stream, $fifo, $stream, $device) {
                    dup2 fileno $file, 9;
                    sysread $stream, $buffer, 131072;
                  }
                }
              }'
            """);
        Wait.For(() => daemon.ReclaimedBytes("files"), bytes => bytes > 128 << 20);
        Node.Check($"kill {daemon.State["pid"]}");
        tracer.WaitForExit();

        // O_PATH names a file without opening it. strace -y prints what each new descriptor turned out to be,
        // and -z keeps each call on one line.
        var opened = Node.Check(@"grep -v O_PATH /run/opens | grep -oP '= \d+<\K/(data|dev)/[^>]*' | sort -u")
            .Split('\n');

        // The job's directory may be opened, to watch it for small files.
        Assert.Equal(["/data/job/moved"], opened.Except(["/dev/null", "/dev/urandom", "/data/job"]));
    }

    [Fact]
    public void Posing_as_the_reader_of_another_users_hot_file_does_not_evict_it()
    {
        const int HotMiB = 96;
        MakeStream();
        Node.Check($"{Shell.AsBob} {Shell.Write("/data/hot", HotMiB)}");
        Node.EmptyCache();
        var daemon = Node.StartDaemon("--backend files");
        var owner = Node.Start(Shell.Forever($"{Shell.AsBob} {Shell.Read("/data/hot")}; echo -n .; sleep 0.05"));
        Wait.Until(() => owner.Log.Length >= 3);

        // The owner comes back well within a turnover, so the kernel keeps its file. The position in the hot file
        // advances with a real stream, but nothing of it is read.
        var counters = Node.Measure($$"""
            {{Shell.AsAlice}} perl -e '
              open $stream, "<", "{{StreamFile}}"; open $hot, "<", "/data/hot";
              sysseek $hot, 8192, 1 while sysread $stream, $buffer, 131072'
            """);

        Assert.True(daemon.ReclaimedBytes() > 0);
        Assert.InRange(counters.DiskReadKiB, 0, 8 * 1024);
        Assert.InRange(Node.CachedPercent("/data/hot"), 99, 100);
    }

    [Fact]
    public void Thousands_of_descriptors_do_not_become_the_daemons()
    {
        Node.Check("mkdir /data/many; cd /data/many; truncate -s 1G {1..4000}");
        var daemon = Node.StartDaemon("--backend files");
        var threadsBefore = daemon.Threads;

        Node.Start($$"""
            ulimit -n 4096
            exec {{Shell.AsAlice}} perl -e '
              @files = map { open my $file, "<", $_; $file } glob "/data/many/*";
              while (1) { sysread $_, $buffer, 131072 for @files }'
            """);
        Wait.Until(() => (long)daemon.State["tracked_files"] > 0);
        daemon.NextState();
        daemon.NextState();

        Assert.InRange(daemon.Descriptors, 1, 512);
        Assert.InRange(daemon.Threads, 1, threadsBefore + 4);
        daemon.Stop();
    }

    [Fact]
    public void Odd_names_stay_text_and_file_names_stay_private()
    {
        // A terminal escape, a quote, a backslash and, but for the cgroup, a newline and a byte that is not UTF-8.
        const string Names = """
            odd=$'odd\e[2J"} 1\\'
            cgroup=/sys/fs/cgroup/$odd mount=/data/$odd$'\xff\nforged line' file=confidential-$odd$'\xff'
            """;
        Node.Change(
            $"""
            {Names}
            modprobe fuse
            chmod 666 /dev/fuse
            echo +memory >/sys/fs/cgroup/cgroup.subtree_control
            mkdir "$cgroup"
            echo 128M >"$cgroup/memory.max"
            {Shell.AsAlice} mkdir "$mount"
            {Shell.AsAlice} truncate -s 1T "/dev/shm/$file"
            {Shell.AsAlice} bindfs --no-allow-other /dev/shm "$mount"
            """,
            undo: $"{Names}\numount -l \"$mount\"; rmdir \"$cgroup\"");
        var daemon = Node.StartDaemon("--metrics-file /run/pagetide/metrics.prom");
        Node.Start($"{Names}\n{Shell.InCgroup("\"$cgroup\"", $"{Shell.AsAlice} {Shell.Read("\"$mount/$file\"")}")}");
        Wait.Until(() => daemon.State["pools"].AsArray().Any(pool => ((string)pool["name"]).Contains("odd")));

        // Root cannot open this mount's files, so only the kernel can free them.
        Wait.Until(() => !Kernel.HasCgroupReclaim || daemon.ReclaimedBytes() > 0);

        // With its server frozen the mount is stuck, which is when the daemon has to name it.
        Node.Change("kill -STOP $(pgrep -x bindfs)", undo: "true");
        daemon.NextState();
        var shown = Node.Check(
            $"{Shell.AsBob} sh -c 'pagetide status; pagetide status --json; cat /run/pagetide/* 2>/dev/null; true'");
        var metrics = Node.Check("cat /run/pagetide/metrics.prom");
        Node.Check("kill -CONT $(pgrep -x bindfs)");

        Assert.Contains("odd", shown);
        Assert.DoesNotContain("confidential", shown);
        Assert.DoesNotMatch(@"[\x00-\x09\x0b-\x1f\x7f]|\nforged", shown + daemon.Process.Log);
        Assert.All(metrics.Split('\n'), line => Assert.Matches(MetricLine(), line));
    }

    [GeneratedRegex("""^(# (HELP|TYPE) pagetide_.*|pagetide_\w+(\{(\w+="([^"\\]|\\["\\n])*",?)+\})? [-+.\deE]+)$""")]
    private static partial Regex MetricLine();
}
