using System.Text;

namespace Pagetide.Linux.Mounts;

/// <summary>/proc/PID/mountinfo.</summary>
internal static class MountInfo
{
    extension(Mount)
    {
        public static Mount? Find(int process, long id) => ReadAll(process).Find(mount => mount.Id == id);

        public static List<Mount> ReadAll(int process)
        {
            List<Mount> mounts = [];
            using LineReader lines = LineReader.Open($"/proc/{process}/mountinfo");
            while (lines.TryRead(out ReadOnlySpan<byte> line))
            {
                mounts.AddRange(Parse(line) is Mount mount ? [mount] : []);
            }

            return mounts;
        }

        // 41 29 0:38 / /scratch/my\040data rw,relatime shared:7 - nfs4 filer:/export rw
        public static Mount? Parse(ReadOnlySpan<byte> line)
        {
            Fields fields = new(line);
            long? id = fields.NextNumber();
            ReadOnlySpan<byte> device = fields.Skip(1).Next();
            ReadOnlySpan<byte> root = fields.Next();
            ReadOnlySpan<byte> point = fields.Next();
            int colon = device.IndexOf((byte)':');
            int dash = fields.Rest.IndexOf(" - "u8);
            if (id is null || colon <= 0 || dash < 0
                || Fields.ToNumber(device[..colon]) is not long major
                || Fields.ToNumber(device[(colon + 1)..]) is not long minor)
            {
                return null;
            }

            Fields source = new(fields.Rest[(dash + 3)..]);
            return new(id.Value, (major << 32) | minor, Unescape(point), Unescape(source.Next()))
            {
                RawPoint = UnescapeText(RawPath.Of(point)),
                RawRoot = UnescapeText(RawPath.Of(root)),
                Layers = LayersIn(RawPath.Of(source.Skip(1).Next())),
            };
        }

        public static string Unescape(ReadOnlySpan<byte> name) => UnescapeText(Encoding.UTF8.GetString(name));
    }

    // rw,lowerdir=/image/b:/image/a,upperdir=/tmp/upper,workdir=/tmp/work
    private static string[] LayersIn(string options) =>
    [
        .. options.Split(',').Select(option => option.Split('=', 2))
            .Where(option => option is ["lowerdir" or "lowerdir+" or "datadir+" or "upperdir", _])
            .SelectMany(option => UnescapeText(option[1]).Split(':', StringSplitOptions.RemoveEmptyEntries)),
    ];

    /// <summary>The kernel writes blanks, newlines and backslashes in names as octal.</summary>
    private static string UnescapeText(string name) =>
        name.Replace(@"\040", " ").Replace(@"\011", "\t").Replace(@"\012", "\n").Replace(@"\134", @"\");
}
