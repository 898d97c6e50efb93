using Pagetide.Bench.Cache;
using Pagetide.Bench.Noise;
using Pagetide.Bench.Processes;
using Pagetide.Bench.Results;
using Pagetide.Core.Text;

namespace Pagetide.Bench.Arms;

/// <summary>Every arm: what it needs, and what it does.</summary>
internal static class ArmCatalog
{
    public const string Floor = "floor";
    public const string Direct = "direct";
    public const string SelfDrop = "self-drop";

    private const string ScaleFactor = "proc/sys/vm/watermark_scale_factor";
    private const string DropCaches = "proc/sys/vm/drop_caches";
    private const long ReaderLimitBytes = 256 * Units.MiB;

    public static IReadOnlyList<Arm> All { get; } =
    [
        new(ArmResult.Quiet, "the job alone", _ => { }),
        new(ArmResult.Stock, "the job beside the noise, on the kernel as it is", stage => stage.StartNoise()),
        new(ArmResult.Pagetide, "pagetide with its default settings", Daemon.Protect, Needs.Pagetide),
        new("pagetide-confine", "pagetide with --confine", Daemon.Confine, Needs.Pagetide, Needs.Root),
        new("paper", "the paper's policy and settings, unpinned", Daemon.FollowPaper, Needs.Pagetide, Needs.Root),
        new(Floor, "the same I/O into memory that is already free", FreeAhead),
        new("watermarks", "vm.watermark_scale_factor raised to 1000", Then(RaiseWatermarks),
            Needs.Writable(ScaleFactor)),
        new("kswapd-pinned", "kswapd pinned to the spare CPUs", Then(PinKswapd), Needs.SpareCpu, Needs.MovableKswapd),
        new("watermarks-pinned", "raised watermarks and a pinned kswapd", Then(RaiseWatermarks, PinKswapd),
            Needs.Writable(ScaleFactor), Needs.SpareCpu, Needs.MovableKswapd),
        new("drop-caches", "drop_caches each second, from the spare CPUs", Then(DropEverySecond),
            Needs.Writable(DropCaches)),
        new(Direct, "the reader uses O_DIRECT", BypassCache, Needs.PlainReader, Needs.DirectIo),
        new(SelfDrop, "the reader drops its own pages", stage => stage.StartNoise(manners: Manners.DropBehind),
            Needs.PlainReader),
        new("memory-limit", $"the noise under a memory limit of {Units.FormatSize(ReaderLimitBytes)}", LimitNoise,
            Needs.MemoryCgroup),
    ];

    private static Action<Stage> Then(params Action<Stage>[] changes) => stage =>
    {
        Array.ForEach(changes, change => change(stage));
        stage.StartNoise();
    };

    private static void BypassCache(Stage stage)
    {
        if (stage.Plan.Noise.ReadPath is null)
        {
            stage.Notes.Add(
                "O_DIRECT on a sparse file only clears a buffer, so its speed says nothing about a disk; use --file");
        }

        stage.StartNoise(manners: Manners.Direct);
    }

    private static void RaiseWatermarks(Stage stage) => stage.Kernel.Write(stage.Kernel.PathOf(ScaleFactor), "1000");

    private static void PinKswapd(Stage stage) =>
        stage.Kernel.KswapdThreads().ForEach(thread => stage.Kernel.SetAffinity(thread, stage.Plan.Cpus.Spare));

    private static void DropEverySecond(Stage stage)
    {
        // On a node that is run this way the cache is never full, so the first, long drop comes before the round.
        string path = stage.Kernel.PathOf(DropCaches);
        KernelSettings.WriteOrThrow(path, "1");
        string[] loop = ["/bin/sh", "-c", """while sleep 1 && echo 1 >"$0"; do :; done""", path];
        stage.Watch(stage.Own(new Child(loop, stage.Plan.Cpus.Spare, stage.Scratch.PathOf("drop-caches.log"))));
    }

    private static void LimitNoise(Stage stage)
    {
        // A stream that has run for a while owns its share already, and takes nothing more from the rest of the cache.
        stage.Cache.Free((PageCache.Memory.FreeBytes ?? 0) + ReaderLimitBytes);
        string cgroup = stage.Kernel.PathOf("sys/fs/cgroup/pagetide-bench");
        stage.Kernel.CreateCgroup(cgroup);
        KernelSettings.WriteOrThrow($"{cgroup}/memory.max", $"{ReaderLimitBytes}");
        KernelSettings.WriteOrThrow($"{cgroup}/cgroup.procs", $"{stage.StartNoise().Id}");
    }

    private static void FreeAhead(Stage stage)
    {
        // Twice what the stock kernel let through, for I/O is faster when nothing has to be reclaimed.
        stage.Cache.Free((2 * stage.ExpectedIoBytes) + ((PageCache.Memory.TotalBytes ?? 0) / 16));
        stage.StartNoise();
    }
}
