using Pagetide.Linux.Native;

namespace Pagetide.Linux.Processes;

/// <summary>Who a process is to the file system.</summary>
internal sealed record Credentials(uint User, uint Group, uint[] Groups)
{
    public static Credentials? Read(int process) => Parse(KernelFile.Read(ProcPath.Of(process, "status"u8)));

    // Uid:    1000 1000 1000 1000
    // Groups: 27 100
    public static Credentials? Parse(ReadOnlySpan<byte> status)
    {
        List<uint> groups = [];
        for (Fields fields = Fields.After("Groups:"u8, status); fields.NextNumber() is long group;)
        {
            groups.Add((uint)group);
        }

        long? user = Fields.After("Uid:"u8, status).Skip(3).NextNumber();
        long? mainGroup = Fields.After("Gid:"u8, status).Skip(3).NextNumber();
        return user is null || mainGroup is null ? null : new((uint)user, (uint)mainGroup, [.. groups]);
    }

    /// <summary>
    /// Until the result is disposed, the calling thread opens files as this user. That gets past root_squash,
    /// and means that the daemon reaches nothing that the user could not. Only root can; others stay themselves.
    /// </summary>
    public Guise Assume() => new(this);

    internal readonly ref struct Guise
    {
        private readonly uint? _formerGroup;

        public Guise(Credentials credentials)
        {
            IsWorn = credentials.User == Libc.geteuid();
            if (!IsWorn && SetGroups(credentials.Groups))
            {
                _formerGroup = Libc.setfsgid(credentials.Group);
                _ = Libc.setfsuid(credentials.User);

                // It reports no failure, but a second call returns what the first one left.
                IsWorn = Libc.setfsuid(credentials.User) == credentials.User;
            }
        }

        public bool IsWorn { get; }

        public void Dispose()
        {
            if (_formerGroup is uint group)
            {
                _ = Libc.setfsuid(Libc.geteuid());
                _ = Libc.setfsgid(group);
                SetGroups([]);
            }
        }

        // The C library's setgroups would change every thread.
        private static unsafe bool SetGroups(uint[] groups)
        {
            fixed (uint* list = groups)
            {
                return Libc.syscall(Libc.IsArm64 ? 159 : 116, groups.Length, (long)list) == 0;
            }
        }
    }
}
