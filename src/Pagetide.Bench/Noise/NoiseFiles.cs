using System.Runtime.InteropServices;
using Pagetide.Bench.Cache;
using Pagetide.Core.Text;

namespace Pagetide.Bench.Noise;

/// <summary>Provides uncached files for each round's noise, and cleans up afterwards.</summary>
internal sealed partial class NoiseFiles
{
    private const int MaxReadyFiles = 100_000;

    private readonly NoisePlan _plan;
    private readonly Scratch _scratch;
    private readonly string _numberedDirectory;
    private long _nextUnread;
    private long _nextToCreate;

    public NoiseFiles(NoisePlan plan, Scratch scratch)
    {
        (_plan, _scratch, _numberedDirectory) = (plan, scratch, scratch.NewCachedPath());
        long freeBytes = new DriveInfo(scratch.Root).AvailableFreeSpace;
        if (plan.Write?.LimitBytes > freeBytes * 0.9)
        {
            throw new BenchException(
                $"the writer may need {Units.FormatSize(plan.Write.LimitBytes)} in {scratch.Root}, " +
                $"which has {Units.FormatSize(freeBytes)} free. Lower --write-limit, or choose another --dir.");
        }
    }

    private bool IsNumbered => _plan.Access is Access.Files or Access.Twice;

    /// <summary>The plan with its paths filled in.</summary>
    /// <param name="expectedBytes">
    /// How many bytes of numbered files to create ahead. A reader that runs out creates more.
    /// </param>
    public NoisePlan Prepare(long expectedBytes)
    {
        if (_plan.ReadPath is { } usersFile)
        {
            DataFile.Evict(usersFile);
        }

        if (IsNumbered)
        {
            Directory.CreateDirectory(_numberedDirectory);
            long end = _nextUnread + Math.Min(expectedBytes / _plan.FileBytes, MaxReadyFiles);
            for (_nextToCreate = Math.Max(_nextToCreate, _nextUnread); _nextToCreate <= end; _nextToCreate++)
            {
                DataFile.CreateSparse(Reader.NumberedFile(_numberedDirectory, _nextToCreate), _plan.FileBytes);
            }

            Flush();
        }

        return _plan with
        {
            ReadPath = IsNumbered ? _numberedDirectory : _plan.ReadPath ?? _scratch.NewStream(),
            FirstFile = _nextUnread,
            Write = _plan.Write is null
                ? null
                : _plan.Write with { Directory = Directory.CreateDirectory(_scratch.PathOf("written")).FullName },
            CommandLogPath = _scratch.PathOf("noise.log"),
        };
    }

    /// <param name="evict">
    /// Whether what was read must leave the cache, because the next round wants other folios.
    /// </param>
    public void CleanUp(NoisePlan used, NoiseCount count, bool evict)
    {
        if (used.Write?.Directory is { } written)
        {
            Directory.Delete(written, recursive: true);
            Flush();
        }

        if (IsNumbered)
        {
            // The reader kept going after its last count, so skip the files that it may have cached.
            _nextUnread += ((count.ReadBytes + (256 * Units.MiB)) / _plan.FileBytes) + 2;
            for (long number = used.FirstFile; evict && number < _nextUnread; number++)
            {
                File.Delete(Reader.NumberedFile(_numberedDirectory, number));
            }
        }
        else if (evict)
        {
            DataFile.Evict(used.ReadPath!);
        }
    }

    /// <summary>Keeps the file system's work on new or deleted files out of the next round.</summary>
    private void Flush()
    {
        using var directory = new DataFile(_scratch.Root);
        syncfs(directory.Fd);
    }

    [LibraryImport("libc")]
    private static partial void syncfs(int fd);
}
