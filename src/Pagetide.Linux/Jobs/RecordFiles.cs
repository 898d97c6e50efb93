using System.Text.Json;
using System.Text.Json.Serialization;

namespace Pagetide.Linux.Jobs;

/// <summary>
/// A directory of job records, one on a line. Each user's are in files of their own, which only the daemon may write
/// and an ACL lets that user read. A line is either whole or passed over, so a crash or a full disk spoils no other.
/// </summary>
internal sealed class RecordFiles(string path)
{
    public const string SystemPath = "/var/lib/pagetide/jobs";

    private const string Finished = ".jsonl";
    private const string Older = ".1.jsonl";
    private const string Running = ".running.jsonl";
    private const int OwnerOnly = 0b110_000_000;
    private const int Listed = 0b111_101_101;
    private const int Unlisted = 0b111_001_001;

    /// <summary>Returns why it could not, or null.</summary>
    public string? Append(JobRecord record)
    {
        string name = NameOf(record.Uid) + Finished;
        using Descriptor directory = Open();
        using Descriptor file = directory.OpenChild(
            name, Libc.O_RDWR | Libc.O_CREAT | Libc.O_APPEND | Libc.O_NOFOLLOW, OwnerOnly);
        if (!file.IsOpen || !FileStatus.TryRead(file.Fd, out FileStatus status))
        {
            return Problem(Errno.Last);
        }

        Span<byte> last = [(byte)'\n'];
        _ = Libc.pread(file.Fd, last, 1, status.SizeBytes - 1);
        int errno = Write(file, record.Uid, [.. last is [(byte)'\n'] ? [] : "\n"u8, .. LineOf(record)]);
        if (status.SizeBytes >= RecordLimits.MaxFileBytes)
        {
            _ = Libc.renameat(directory.Fd, name, directory.Fd, NameOf(record.Uid) + Older);
        }

        return Problem(errno);
    }

    /// <summary>Replaces the records of running jobs. Returns why it could not, or null.</summary>
    public string? ReplaceRunning(IEnumerable<JobRecord> records)
    {
        const string Temporary = "new";
        var users = records.ToLookup(record => record.Uid);
        using Descriptor directory = users.Count > 0 ? Open() : Descriptor.Open(path, Libc.O_DIRECTORY);
        foreach (string name in List(Running).Except(users.Select(user => NameOf(user.Key) + Running)))
        {
            Libc.unlinkat(directory.Fd, name);
        }

        int errno = 0;
        foreach (IGrouping<long?, JobRecord> user in users.TakeWhile(_ => errno == 0))
        {
            Libc.unlinkat(directory.Fd, Temporary);
            using Descriptor file =
                directory.OpenChild(Temporary, Libc.O_WRONLY | Libc.O_CREAT | Libc.O_EXCL, OwnerOnly);
            foreach (JobRecord record in user.TakeWhile(_ => errno == 0))
            {
                errno = file.IsOpen ? Write(file, user.Key, LineOf(record)) : Errno.Last;
            }

            if (errno == 0 && Libc.renameat(directory.Fd, Temporary, directory.Fd, NameOf(user.Key) + Running) != 0)
            {
                errno = Errno.Last;
            }
        }

        return Problem(errno);
    }

    /// <summary>Deletes the files that were written longest ago, while all together are over the bound.</summary>
    public void Trim()
    {
        long totalBytes = 0;
        foreach (FileInfo file in List(Finished).Select(name => new FileInfo(Path.Join(path, name)))
            .Where(file => file.Exists).OrderByDescending(file => file.LastWriteTimeUtc))
        {
            if ((totalBytes += file.Length) > RecordLimits.MaxTotalBytes)
            {
                AtomicFile.Delete(file.FullName);
            }
        }
    }

    /// <summary>All that the caller may read.</summary>
    /// <param name="onSkipped">Gets the cause for each file that cannot be read, and each line that is damaged.</param>
    public IEnumerable<JobRecord> Read(bool onlyRunning = false, Action<string>? onSkipped = null)
    {
        string own = NameOf(Libc.geteuid());
        return (onlyRunning ? List(Running) : List(Finished).Union([own + Finished, own + Older, own + Running]))
            .SelectMany(name => ReadFile(Path.Join(path, name), onSkipped));
    }

    private static string NameOf(long? uid) => uid?.ToString() ?? "unknown";

    private static byte[] LineOf(JobRecord record) =>
        [.. JsonSerializer.SerializeToUtf8Bytes(record, JobJson.Default.JobRecord), (byte)'\n'];

    private static List<JobRecord> ReadFile(string file, Action<string>? onSkipped)
    {
        List<JobRecord> records = [];
        using (Descriptor probe = Descriptor.Open(file, Libc.O_RDONLY | Libc.O_NONBLOCK))
        {
            if (!probe.IsOpen && Errno.Last != Errno.ENOENT)
            {
                onSkipped?.Invoke($"{file}: {Errno.Describe(Errno.Last)}");
            }
        }

        using LineReader lines = LineReader.Open(file);
        while (lines.TryRead(out ReadOnlySpan<byte> line))
        {
            try
            {
                if (JsonSerializer.Deserialize(line, JobJson.Default.JobRecord)
                    is { Version: JobRecord.CurrentVersion } record)
                {
                    records.Add(record);
                    continue;
                }

                onSkipped?.Invoke($"{file} has a record of a newer pagetide");
            }
            catch (JsonException)
            {
                onSkipped?.Invoke($"{file} has a line that is not whole, as after a crash or on a full disk");
            }
        }

        return records;
    }

    private static int Write(Descriptor file, long? uid, ReadOnlySpan<byte> bytes)
    {
        if (uid is long reader && reader != Libc.geteuid())
        {
            // struct posix_acl_xattr_header, then tag, permissions and id: owner rw, user r, group, mask r, others.
            ReadOnlySpan<uint> acl = [2, 0x60001, ~0U, 0x40002, (uint)reader, 0x4, ~0U, 0x40010, ~0U, 0x20, ~0U];
            _ = Libc.fsetxattr(file.Fd, "system.posix_acl_access", acl, acl.Length * sizeof(uint), 0);
        }

        nint written = Libc.write(file.Fd, bytes, bytes.Length);
        return written < 0 ? Errno.Last : written < bytes.Length ? Errno.ENOSPC : 0;
    }

    // With that very mode, whatever the umask.
    private static void MakeDirectory(string directory, int mode)
    {
        if (!Directory.Exists(directory) && Path.GetDirectoryName(directory) is string above)
        {
            MakeDirectory(above, Listed);
            using Descriptor made =
                Libc.mkdirat(Libc.AT_FDCWD, directory, mode) == 0 ? Descriptor.Open(directory) : default;
            Libc.fchmod(made.Fd, mode);
        }
    }

    private string? Problem(int errno) => errno == 0 ? null : $"cannot write to {path}: {Errno.Describe(errno)}";

    private Descriptor Open()
    {
        MakeDirectory(path, Unlisted);
        return Descriptor.Open(path, Libc.O_DIRECTORY | Libc.O_NOFOLLOW);
    }

    private List<string> List(string ending) =>
        DirectoryReader.NamesIn(path).FindAll(name => name.EndsWith(ending, StringComparison.Ordinal));
}

[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.SnakeCaseLower,
    RespectNullableAnnotations = true,
    RespectRequiredConstructorParameters = true)]
[JsonSerializable(typeof(JobList))]
internal sealed partial class JobJson : JsonSerializerContext;
