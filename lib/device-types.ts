/** The addon's calls for devices. */
export type DeviceCalls = object;
